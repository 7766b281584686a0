const fs = require('node:fs');
const path = require('node:path');
const {askMany} = require('./client');
const {compare, interleave} = require('./rounds');
const {withBackend, withServer} = require('./server-process');

/**
 * Times each subject `{name, server, count, requestAt(backend, i), options}` as a new process records into an empty folder.
 * Then, with the backend stopped, this proxy's last recordings must replay.
 */
async function recordingTimes(folder, subjects, rounds, baseline) {
  const latest = new Map();
  let samples;
  const askAll = (subject, options) =>
    withServer(subject.server, options, async server => {
      const start = performance.now();
      await askMany(server, subject.count, i => subject.requestAt(options.backend, i));
      return performance.now() - start;
    });
  await withBackend(async backend => {
    samples = await interleave(subjects, rounds, subject => {
      latest.set(subject, {folder: fs.mkdtempSync(path.join(folder, 'round-')), backend, ...subject.options});
      return askAll(subject, latest.get(subject));
    });
  });
  for (const [subject, options] of latest) if (subject.server === 'hcp') await askAll(subject, options);
  return compare(samples, baseline, 'ms');
}

module.exports = {recordingTimes};
