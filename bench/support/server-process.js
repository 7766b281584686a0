const {fork} = require('node:child_process');
const {once} = require('node:events');
const fs = require('node:fs');
const path = require('node:path');

const SERVERS = path.join(__dirname, '../servers');

/** Each file in servers/ exports `start(options)`, which resolves with the loopback port it listens on. */
const serverNames = () => fs.readdirSync(SERVERS).map(file => path.basename(file, '.js'));

/** Starts a server in a process of its own. */
async function startServer(name, options = {}) {
  // The developer's own mode must not change what is measured.
  const child = fork(__filename, [name, JSON.stringify(options)], {
    env: {...process.env, HCP_MODE: undefined},
  });
  const exited = once(child, 'exit');
  const port = await Promise.race([
    once(child, 'message').then(([port]) => port),
    exited.then(() => undefined),
  ]);
  if (!port) throw new Error(`The server "${name}" exited before it listened`);
  return {name, port, stop: () => (child.kill(), exited)};
}

if (require.main === module) {
  const [name, options] = process.argv.slice(2);
  process.on('disconnect', () => process.exit());
  require(path.join(SERVERS, name))
    .start(JSON.parse(options))
    .then(port => process.send(port));
}

module.exports = {serverNames, startServer};
