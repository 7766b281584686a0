import path from 'node:path';
import {loadConfigNow} from '../../cli/config';
import type {HeaderList} from '../../message/headers';
import type {ProxyOptions} from '../../options';
import {HttpCachingProxy} from '../../proxy';
import type {RuleRequest} from '../../rules/rule-request';
import type {Harness} from '../harness';
import {faults, RUN_FOLDER_VARIABLE, TEST_PREFIX, testsUnderWay} from './run-folder';

/** It leaves the path out, which may hold a secret. */
const whoseIsIt = ({method, host}: RuleRequest): string =>
  `The app under test sent a ${method} to ${host} without X-Hcp-Scope. With parallel workers it could be any ` +
  "test's, so it was refused. Have the app copy that header from the request that it is serving, or set workers: 1.";

/** The proxy that is to answer; none if that cannot be told. */
function proxyFor({scope}: RuleRequest, own: (scope: string) => string): string | undefined {
  const tests = testsUnderWay.all();
  // A test that has ended no longer has a say.
  if (scope.startsWith(TEST_PREFIX)) return tests.get(scope)?.proxyUrl ?? own('');
  if (scope !== '' || tests.size === 0) return own(scope);
  const [first] = tests.values();
  // Also while one test happens to run alone, as a fault that comes and goes is hard to find.
  return first.isParallel ? undefined : first.proxyUrl;
}

/** The app's one proxy. It stores nothing, and hands each request to the worker whose test has caused it. */
export async function startRelay({proxy: own, project}: Harness): Promise<HttpCachingProxy> {
  const chosen = new WeakMap<HeaderList, string>();
  const folder = path.join(process.env[RUN_FOLDER_VARIABLE]!, `relay-${process.pid}`);
  const relay = new HttpCachingProxy({
    cachePath: path.join(folder, 'snapshots'),
    caPath: folder,
    mode: 'passthrough',
    loopback: loadConfigNow(project)?.options.loopback as ProxyOptions['loopback'],
    upstream: {ca: own.ca.cert, proxy: ({headers}) => chosen.get(headers)!},
  });
  relay.use({
    request(request) {
      // HCP_MODE overrides the option.
      request.record = false;
      const proxyUrl = proxyFor(request, scope => own.forScope(scope).env.HTTP_PROXY);
      if (proxyUrl) return void chosen.set(request.headers, proxyUrl);
      for (const id of testsUnderWay.all().keys()) faults.put(id, whoseIsIt(request));
      return {status: 501, body: whoseIsIt(request)};
    },
  });
  await relay.start();
  return relay;
}
