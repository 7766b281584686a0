// Proxies live in a thread of their own, so that their clock can move and mocha's does not.
const assert = require('node:assert/strict');
const {once} = require('node:events');
const {Worker, parentPort} = require('node:worker_threads');
const {afterTest} = require('../../support/cleanup');

/** Runs one proxy at a time. To the package a thread is a process: its usage log is finished by `exit()`. */
function startProxyThread(env) {
  const worker = new Worker(__filename, {env: {...process.env, ...env}});
  afterTest(() => worker.terminate());
  const call = async (...message) => {
    worker.postMessage(message);
    const [result] = await once(worker, 'message');
    return result;
  };
  return {
    /** Resolves with the port. */
    start: (options, time) => call('start', options, time),
    scope: name => call('scope', name),
    /** Resolves with the report. */
    stop: () => call('stop'),
    async exit() {
      worker.postMessage(['exit']);
      await once(worker, 'exit');
    },
  };
}

function serveCalls() {
  const {setTime} = require('./clock');
  const {HttpCachingProxy} = require('../../..');
  const {now} = require('../../../dist/support/clock');
  let proxy;
  const calls = {
    async start(options, time) {
      setTime(time);
      assert.ok(Math.abs(now() - time) < 60_000, "The package's clock does not follow clock.js");
      proxy = new HttpCachingProxy({...options, logError: false});
      await proxy.start();
      return Number(new URL(proxy.url).port);
    },
    scope: name => void proxy.scope(name),
    async stop() {
      await proxy.stop();
      return proxy.report();
    },
    exit: () => process.exit(0),
  };
  parentPort.on('message', async ([name, ...args]) => parentPort.postMessage(await calls[name](...args)));
}

if (require.main === module) serveCalls();

module.exports = {startProxyThread};
