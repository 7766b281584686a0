const assert = require('node:assert/strict');
const {spawn} = require('node:child_process');
const {once} = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');

const PEERS = ['loopback', 'talkback', 'proxay', 'mockttp'];
const running = new Set();
// The developer's own mode, proxy or extra roots must not change what is measured.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^HCP_MODE$|_proxy$|^NODE_EXTRA_CA_CERTS$/i.test(name)),
);

/** Starts `servers/NAME.js` in a process of its own, with a folder of that name in `options.folder`. */
async function startServer(name, options = {}) {
  const folder = options.folder && path.join(options.folder, name);
  const args = [path.join(__dirname, 'launch.js'), name, JSON.stringify({...options, folder})];
  const child = spawn(process.execPath, args, {env, stdio: ['ignore', 'ignore', 'inherit', 'pipe']});
  const exited = once(child, 'exit').then(() => void running.delete(stop));
  const stop = () => (child.kill(), exited);
  running.add(stop);
  const [port] = (await Promise.race([once(child.stdio[3], 'data'), exited])) ?? [];
  if (!port) throw new Error(`The server "${name}" exited before it listened`);
  /** In MB: VmRSS is what the process holds now, and VmHWM the most that it has held. */
  const memory = field => {
    const status = fs.readFileSync(`/proc/${child.pid}/status`, 'utf8');
    return Math.round((new RegExp(`${field}:\\s*(\\d+)`).exec(status)[1] * 1024) / 1e6);
  };
  return {name, port: Number(port), stop, memory};
}

/** Gives `record` a running backend and its origin, and then makes sure that the backend is gone. */
async function withBackend(record, tls) {
  const backend = await startServer('backend', {tls});
  const origin = `${tls ? 'https://localhost' : 'http://127.0.0.1'}:${backend.port}`;
  await record(origin);
  await backend.stop();
  await assert.rejects(once(net.connect(backend.port, '127.0.0.1').unref(), 'connect'), {
    code: 'ECONNREFUSED',
  });
  return origin;
}

/** Runs `work` on a server that lives no longer than that. */
async function withServer(name, options, work) {
  const server = await startServer(name, options);
  try {
    return await work(server);
  } finally {
    await server.stop();
  }
}

const stopAll = () => Promise.all([...running].map(stop => stop()));

process.on('exit', stopAll);
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

module.exports = {PEERS, env, startServer, withServer, withBackend, stopAll};
