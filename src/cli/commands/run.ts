import {subscribe} from 'node:diagnostics_channel';
import {
  collectReports,
  INSPECTOR_VARIABLE,
  newReportsFolder,
  REPORTS_VARIABLE,
} from '../../pipeline/shared-reports';
import type * as PytestModule from '../../runners/pytest/run';
import {RUN_VARIABLE} from '../../store/usage-log';
import {now} from '../../support/clock';
import {lazyModule} from '../../support/lazy';
import {exitLike, runChild} from '../child';
import {type FailLevel, reaches} from '../drift';
import {FAILURE} from '../errors';
import type {ProxyFlags} from '../flags';
import {createProxy, listen, withCertificate} from '../open-proxy';
import {tell} from '../output';
import {interruption} from '../signals';
import {printSummary, requestCountOf} from '../summary';

const pytestModule = lazyModule<typeof PytestModule>(`${__dirname}/../../runners/pytest/run`);

export async function run(
  command: string,
  args: string[],
  {
    failOn,
    ui,
    scopePerTest,
    ...flags
  }: ProxyFlags & {failOn?: FailLevel; ui?: boolean; scopePerTest?: boolean},
): Promise<void> {
  // Proxies that the command starts itself log their usage as part of this run.
  process.env[RUN_VARIABLE] ||= `run${now()}`;
  const proxy = await createProxy(ui ? {...flags, inspector: true} : flags, {
    chain: true,
    isForTests: scopePerTest,
  });
  const pytest = scopePerTest ? new (pytestModule().PytestRun)(proxy) : undefined;
  await listen(proxy);
  if (proxy.inspectorUrl) tell(`inspector at ${proxy.inspectorUrl}`);
  let hadClient = false;
  subscribe('net.server.socket', () => (hadClient = true));
  let ending, variables, all;
  const reports = newReportsFolder();
  try {
    variables = withCertificate(() => proxy.env);
    // Else a proxy that the command starts would reach the backend in spite of --mode replay.
    const mode = flags.mode && {HCP_MODE: flags.mode};
    ending = await runChild(command, args, {
      ...process.env,
      ...variables,
      ...mode,
      ...(await pytest?.start()),
      [REPORTS_VARIABLE]: reports,
      ...(proxy.inspectorUrl && {[INSPECTOR_VARIABLE]: proxy.inspectorUrl}),
    });
    // Without a terminal, nobody is there to end it.
    if (ui && typeof ending === 'number' && process.stdin.isTTY && process.stderr.isTTY) {
      tell(`the command ended with ${ending}. Its traffic is at ${proxy.inspectorUrl} until Ctrl-C.`);
      await interruption();
    }
  } finally {
    // The usage log reads this, also when the command ends by a signal.
    if (ending !== 0) process.exitCode = FAILURE;
    pytest?.stop();
    await proxy.stop();
    all = collectReports(reports, proxy.report());
  }

  const report = proxy.report();
  // A client that rejected the certificate, or was tunnelled, did find the proxy.
  if (hadClient || requestCountOf(all) > 0) printSummary(all);
  else tell(noRequestWarning(variables.NO_PROXY === ''));
  if (pytest?.complaint) tell(pytest.complaint);
  const isVerifying = proxy.mode === 'verify';
  const failed =
    report.misses.length > 0 ||
    proxy.hasMetDamage ||
    pytest?.complaint !== undefined ||
    reaches(report.drift, failOn ?? (isVerifying ? 'breaking' : 'never')) ||
    (isVerifying && report.errors > 0);
  exitLike(ending === 0 && failed ? FAILURE : ending);
}

function noRequestWarning(routesLoopback: boolean): string {
  const advice = routesLoopback
    ? 'Check that the client follows HTTP_PROXY and HTTPS_PROXY.'
    : 'If the backend is on localhost, add --loopback.';
  return `warning: no request reached the proxy. ${advice}`;
}
