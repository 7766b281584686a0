const {spawn} = require('node:child_process');
const {once} = require('node:events');
const {afterTest} = require('./cleanup');
const {startProxy} = require('./proxy');

/** Stops `proxy` and `backend`, and starts a proxy that has nothing but the files they left. */
async function replayOf(proxy, backend, options = {}) {
  await proxy.stop();
  await backend.stop();
  return startProxy({cachePath: proxy.cachePath, mode: 'replay', ...options});
}

/** Runs `main(HttpCachingProxy, input)` in a new Node process; it can use nothing else from the caller's scope. */
function runInNewProcess(main, input) {
  const entry = JSON.stringify(require.resolve('../..'));
  const source = `(${main.toString()})(require(${entry}).HttpCachingProxy, ${JSON.stringify(input)})`;
  const child = spawn(process.execPath, ['-e', source], {stdio: ['ignore', 'pipe', 'inherit']});
  afterTest(() => child.kill());
  return child;
}

async function startProxyProcess(options) {
  const child = runInNewProcess(async (HttpCachingProxy, input) => {
    const proxy = new HttpCachingProxy(input);
    await proxy.start();
    process.stdout.write(proxy.url);
  }, options);
  const [url] = await once(child.stdout, 'data');
  return {url: url.toString()};
}

module.exports = {replayOf, runInNewProcess, startProxyProcess};
