// A proxy in a process of its own, which a test can kill, or keep from writing.
const {spawn} = require('node:child_process');
const {once} = require('node:events');
const {afterTest} = require('../support/cleanup');

/** With `fileSizeLimit`, in blocks, the kernel fails each write past it, as it does on a full disk. */
async function spawnProxy(options, {fileSizeLimit} = {}) {
  const node = [process.execPath, __filename, JSON.stringify({logError: false, ...options})];
  const [command, ...args] = fileSizeLimit
    ? ['sh', '-c', `ulimit -f ${fileSizeLimit} && exec "$@"`, 'sh', ...node]
    : node;
  const child = spawn(command, args, {stdio: ['ignore', 'ignore', 'pipe', 'ipc']});
  child.stderr.pipe(process.stderr, {end: false});
  const exited = once(child, 'exit');
  const kill = () => (child.kill('SIGKILL'), exited);
  afterTest(kill);
  const reply = async () => (await once(child, 'message'))[0];
  const order = name => (child.send(name), reply());
  return {url: await reply(), kill, report: () => order('report'), dropRoot: () => order('dropRoot')};
}

async function serve(options) {
  const proxy = new (require('../..').HttpCachingProxy)(options);
  await proxy.start();
  process.on('disconnect', () => process.exit());
  process.on('message', name => {
    // Root may write anywhere.
    if (name === 'dropRoot' && process.geteuid() === 0) process.seteuid(65534);
    process.send(proxy.report());
  });
  process.send(proxy.url);
}

if (require.main === module) serve(JSON.parse(process.argv[2]));

module.exports = {spawnProxy};
