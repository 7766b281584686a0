import {exitLike, runChild} from '../child';
import {FAILURE} from '../errors';
import type {ProxyFlags} from '../flags';
import {startProxy, withCertificate} from '../open-proxy';
import {tell} from '../output';
import {printSummary, sawRequests} from '../summary';

export async function run(command: string, args: string[], flags: ProxyFlags): Promise<void> {
  const proxy = await startProxy(flags);
  let ending;
  try {
    ending = await runChild(command, args, {...process.env, ...withCertificate(() => proxy.env)});
  } finally {
    await proxy.stop();
  }

  const report = proxy.report();
  if (sawRequests(report)) printSummary(report);
  else tell(noRequestWarning(flags));
  exitLike(ending === 0 && report.misses.length > 0 ? FAILURE : ending);
}

function noRequestWarning({loopback}: ProxyFlags): string {
  const advice = loopback
    ? 'Check that the client follows HTTP_PROXY and HTTPS_PROXY.'
    : 'If the backend is on localhost, add --loopback.';
  return `warning: no request reached the proxy. ${advice}`;
}
