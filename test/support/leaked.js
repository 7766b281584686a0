const {randomBytes} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const {startBackend} = require('./backend');
const {hcp} = require('./cli');
const {filesIn, tempFolder} = require('./files');
const {send, startProxy} = require('./proxy');

/** Short enough, and of no vendor's form, so that only its declaration gives it away. */
const madeUpKey = () => `Kx7${randomBytes(8).toString('hex')}Q`;

/** A folder that `program(ask, proxy, origin)` recorded from `handler` with no redaction, and ways to run it again. */
async function leakedProject(handler, program, recording = {}) {
  const backend = await startBackend(handler);
  const cwd = tempFolder();
  const cachePath = path.join(cwd, 'snapshots');
  async function run(options, steps = program) {
    const proxy = await startProxy({cachePath, ttl: Infinity, ...options});
    const result = await steps((target, init) => send(proxy, backend.url + target, init), proxy, backend.url);
    await proxy.stop();
    return {result, report: proxy.report()};
  }
  await run({redact: false, ...recording});
  backend.requests.length = 0;
  const contents = files => files.map(file => [file, fs.readFileSync(file, 'latin1')]);
  return {
    backend,
    cwd,
    cachePath,
    run,
    hcp: (args, env) => hcp(args, {cwd, env}),
    everything: () => contents(filesIn(cachePath)),
    committed: () => contents(filesIn(cachePath).filter(file => !file.includes('.local'))),
  };
}

module.exports = {leakedProject, madeUpKey};
