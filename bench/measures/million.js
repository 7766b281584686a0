const {askMany} = require('../support/client');
const {withBackend, withServer} = require('../support/server-process');

const SNAPSHOTS = 40_000;
const STEP = 100_000;

exports.title = 'memory over a million replays of 40,000 snapshots, more than the cache holds';

exports.run = async folder => {
  const requestAt = backend => i => ({url: `${backend}/items/${(i * 7919) % SNAPSHOTS}`});
  const backend = await withBackend(backend =>
    withServer('hcp', {folder}, server => askMany(server, SNAPSHOTS, requestAt(backend), 4)),
  );
  return withServer('hcp', {folder}, async server => {
    const rows = {};
    for (let done = 0; done < 10 * STEP; done += STEP) {
      const start = performance.now();
      await askMany(server, STEP, i => requestAt(backend)(done + i), 16);
      const peak = server.memory('VmHWM');
      rows[done + STEP] = {
        'MB now': server.memory('VmRSS'),
        'peak MB': peak,
        'ratio to the first peak': Number((peak / (rows[STEP]?.['peak MB'] ?? peak)).toFixed(2)),
        'requests/s': Math.round((STEP / (performance.now() - start)) * 1000),
      };
    }
    return rows;
  });
};
