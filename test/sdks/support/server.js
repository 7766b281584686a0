const {fork} = require('node:child_process');
const {once} = require('node:events');
const {afterTest} = require('../../support/cleanup');

/**
 * Starts `../servers/NAME.js` in a new process: some servers keep their state in their modules, and none should
 * run under `intercept()`. `calls()` lists the requests that have reached it.
 */
async function startServer(name, port = 0) {
  const child = fork(require.resolve('./server-process'), [name, port], {execArgv: []});
  const exited = once(child, 'exit');
  const stop = async () => {
    child.kill();
    await exited;
  };
  afterTest(stop);

  const failed = async () => {
    const [code, signal] = await exited;
    throw new Error(`The ${name} server ended with ${signal ?? code}`);
  };
  const reply = async () => (await Promise.race([once(child, 'message'), failed()]))[0];
  const calls = () => {
    child.send('calls');
    return reply();
  };

  const boundPort = await reply();
  return {port: boundPort, url: `http://127.0.0.1:${boundPort}`, calls, stop};
}

module.exports = {startServer};
