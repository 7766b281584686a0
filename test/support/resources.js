const assert = require('node:assert/strict');
const fs = require('node:fs');
const {runCleanups} = require('./cleanup');
const {until} = require('./waiting');

const socketCount = () => process.getActiveResourcesInfo().filter(name => name === 'TCPSocketWrap').length;

/** Fails the tests of a `describe` that leave a socket open once their proxies and backends have stopped. */
function forbidLeakedSockets() {
  let before;
  beforeEach(() => void (before = socketCount()));
  afterEach(async () => {
    await runCleanups();
    await until(() => socketCount() <= before);
  });
}

/** Resolves once a backend from `serve` has no connection left. */
const hungUpOn = backend => until(() => [...backend.sockets].every(socket => socket.destroyed));

/** This process's open files below `folder`, on systems that list them. */
function openFilesIn(folder) {
  assert.ok(fs.existsSync(folder));
  if (!fs.existsSync('/proc/self/fd')) return [];
  return fs.readdirSync('/proc/self/fd').flatMap(fd => {
    try {
      return [fs.readlinkSync(`/proc/self/fd/${fd}`)].filter(file => file.startsWith(folder));
    } catch {
      return [];
    }
  });
}

module.exports = {forbidLeakedSockets, hungUpOn, openFilesIn};
