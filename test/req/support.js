const assert = require('node:assert/strict');
const {startBackend} = require('../support/backend');
const {folderWith, launch} = require('../support/cli');

const REQ = require.resolve('../../dist/req/main.js');

async function setUp(handler = (_req, res) => res.end('ok'), files = {}) {
  const backend = await startBackend(handler);
  const cwd = folderWith(files);
  const req = (args, {env, ...options} = {}) =>
    launch(process.execPath, [REQ, ...args], {cwd, env: {HOME: cwd, XDG_CONFIG_HOME: '', ...env}, ...options})
      .ended;
  /** The request that reached the backend. */
  const sent = async (args, options) => {
    const {code, stderr} = await req(args, options);
    assert.equal(code, 0, stderr);
    return backend.requests.at(-1);
  };
  /** Expects one line on stderr, an exit code, and that nothing was sent. */
  const refuses = async (args, pattern, expectedCode = 64) => {
    const before = backend.requests.length;
    const {code, stderr} = await req(args);
    assert.match(stderr, /^req: .+\n$/);
    assert.match(stderr, pattern);
    assert.deepEqual([code, backend.requests.length], [expectedCode, before], stderr);
  };
  return {backend, cwd, req, sent, refuses, at: `:${backend.port}`};
}

module.exports = {REQ, setUp};
