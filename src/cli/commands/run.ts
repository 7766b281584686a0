import {RUN_VARIABLE} from '../../snapshots/usage';
import {exitLike, runChild} from '../child';
import {type FailLevel, reaches} from '../drift';
import {FAILURE} from '../errors';
import type {ProxyFlags} from '../flags';
import {createProxy, listen, withCertificate} from '../open-proxy';
import {tell} from '../output';
import {printSummary, sawRequests} from '../summary';

export async function run(
  command: string,
  args: string[],
  {failOn, ...flags}: ProxyFlags & {failOn?: FailLevel},
): Promise<void> {
  // Proxies that the command starts itself log their usage as part of this run.
  process.env[RUN_VARIABLE] ||= `run${Date.now()}`;
  const proxy = await listen(await createProxy(flags, {chain: true}));
  let ending;
  try {
    ending = await runChild(command, args, {...process.env, ...withCertificate(() => proxy.env)});
  } finally {
    // The usage log reads this, also when the command ends by a signal.
    if (ending !== 0) process.exitCode = FAILURE;
    await proxy.stop();
  }

  const report = proxy.report();
  if (sawRequests(report)) printSummary(report);
  else tell(noRequestWarning(flags));
  const isVerifying = proxy.mode === 'verify';
  const failed =
    report.misses.length > 0 ||
    reaches(report.drift, failOn ?? (isVerifying ? 'breaking' : 'never')) ||
    (isVerifying && report.errors > 0);
  exitLike(ending === 0 && failed ? FAILURE : ending);
}

function noRequestWarning({loopback}: ProxyFlags): string {
  const advice = loopback
    ? 'Check that the client follows HTTP_PROXY and HTTPS_PROXY.'
    : 'If the backend is on localhost, add --loopback.';
  return `warning: no request reached the proxy. ${advice}`;
}
