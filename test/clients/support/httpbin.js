const {spawn} = require('node:child_process');
const {once} = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const readline = require('node:readline');
const {text} = require('node:stream/consumers');
const {backendAuthority} = require('../../support/backend');
const {afterTest} = require('../../support/cleanup');
const {tempFolder} = require('../../support/files');
const {programPath} = require('./record-replay');
const {requirePython} = require('./tools');

const HOST = 'httpbin.test';

/** Python's httpbin behind TLS, with the `url`, `upstream` and `stop` of any other test backend. */
async function startHttpbin() {
  const authority = backendAuthority();
  const {cert, key} = authority.issue(HOST);
  const pemFile = path.join(tempFolder(), 'httpbin.pem');
  fs.writeFileSync(pemFile, `${key}\n${cert}`);

  const child = spawn(requirePython('httpbin'), [programPath('serve_httpbin.py'), pemFile]);
  const errors = text(child.stderr);
  const exited = once(child, 'exit');
  const stop = () => (child.kill(), exited);
  afterTest(stop);

  const port = await Promise.race([
    once(readline.createInterface(child.stdout), 'line'),
    exited.then(() => undefined),
  ]);
  if (!port) throw new Error(`httpbin did not start:\n${await errors}`);
  return {
    url: `https://${HOST}:${port}`,
    upstream: {hosts: {[HOST]: '127.0.0.1'}, ca: authority.info.cert},
    stop,
  };
}

module.exports = {startHttpbin};
