// A proxy in a process of its own, which a test can kill, or keep from writing.
const {spawn} = require('node:child_process');
const {once} = require('node:events');
const fs = require('node:fs');
const {afterTest} = require('../support/cleanup');

/**
 * With `fileSizeLimit`, in blocks, the kernel fails each write past it, as it does on a full disk.
 * `atLink` is what happens as a new snapshot is linked into place: 'killed before', 'killed after' or 'fails'.
 */
async function spawnProxy(options, {fileSizeLimit, atLink = ''} = {}) {
  const node = [process.execPath, __filename, JSON.stringify({logError: false, ...options}), atLink];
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

function disturbLinks(atLink) {
  const {linkSync, renameSync} = fs;
  const disturbed = move => (draft, file) => {
    if (!file.endsWith('.har')) return move(draft, file);
    if (atLink === 'fails') throw Object.assign(new Error('ENOSPC: no space left'), {code: 'ENOSPC'});
    if (atLink === 'killed after') move(draft, file);
    process.kill(process.pid, 'SIGKILL');
  };
  Object.assign(fs, {linkSync: disturbed(linkSync), renameSync: disturbed(renameSync)});
}

async function serve(options, atLink) {
  if (atLink) disturbLinks(atLink);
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

if (require.main === module) serve(JSON.parse(process.argv[2]), process.argv[3]);

module.exports = {spawnProxy};
