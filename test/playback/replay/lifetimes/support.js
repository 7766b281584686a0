const {startBackend} = require('../../../support/backend');
const {editHar, snapshotFiles} = require('../../../support/files');
const {send, startProxy} = require('../../../support/proxy');

const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const nowInSeconds = () => Math.floor(Date.now() / 1000);

/**
 * A recording that will have been made `age` seconds ago. The handler gets that time, to
 * put in its answers. `replay()` dates the snapshots back and starts another proxy on them.
 */
async function startOldRecording(age, handler, options = {}) {
  const then = nowInSeconds() - age;
  const backend = await startBackend((req, res) => handler(req, res, then));
  const recorder = await startProxy({ttl: Infinity, ...options});
  const {cachePath} = recorder;
  const session = {
    backend,
    cachePath,
    proxy: recorder,
    ask: (path, request) => send(session.proxy, backend.url + path, request),
    json: async (path, request) => JSON.parse((await session.ask(path, request)).text),
    async replay(overrides) {
      await session.proxy.stop();
      for (const file of snapshotFiles(cachePath)) {
        editHar(file, ({entries}) => {
          for (const entry of entries) entry.startedDateTime = new Date(then * 1000).toISOString();
        });
      }
      session.proxy = await startProxy({cachePath, ttl: Infinity, mode: 'replay', ...options, ...overrides});
    },
  };
  return session;
}

module.exports = {MINUTE, HOUR, DAY, nowInSeconds, startOldRecording};
