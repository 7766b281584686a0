const fs = require('node:fs');
const path = require('node:path');
const {startBackend} = require('./backend');
const {hcp} = require('./cli');
const {filesIn, tempFolder} = require('./files');
const {send, startProxy} = require('./proxy');

/** A folder whose `snapshots/` holds `requests` (a path, or `[path, options]`), recorded from `handler`. */
async function recordedProject(handler, requests, options) {
  const backend = await startBackend(handler);
  const cwd = tempFolder();
  const cachePath = path.join(cwd, 'snapshots');
  const proxy = await startProxy({cachePath, ...options});
  for (const [target, init] of requests.map(request => [request].flat()))
    await send(proxy, backend.url + target, init);
  await proxy.stop();
  fs.rmSync(path.join(cachePath, '.local'), {recursive: true});
  backend.requests.length = 0;
  return {
    backend,
    cwd,
    cachePath,
    run: (args, env) => hcp(args, {cwd, env}),
    /** What git would see. */
    committed: () =>
      filesIn(cachePath)
        .filter(file => !file.includes('.local'))
        .map(file => [file, fs.readFileSync(file, 'latin1')]),
  };
}

const sendJson = (res, body) =>
  res.writeHead(200, {'Content-Type': 'application/json'}).end(JSON.stringify(body));

module.exports = {recordedProject, sendJson};
