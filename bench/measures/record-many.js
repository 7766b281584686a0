const {jsonWith} = require('../support/answer');
const {recordingTimes} = require('../support/recording-time');

const KINDS = {
  'own paths': (backend, i) => ({url: `${backend}/items/${i}`}),
  'one path, own queries': (backend, i) => ({url: `${backend}/items?id=${i}`}),
  'one URL, own bodies': (backend, i) => ({url: `${backend}/graphql`, body: jsonWith(i)}),
};

exports.title = 'recording 10,000 different requests (target: at most 12 times as long as 1,000)';

exports.run = async folder => {
  const rows = {};
  for (const [kind, requestAt] of Object.entries(KINDS)) {
    const subjects = [1000, 10_000].map(count => ({name: String(count), server: 'hcp', count, requestAt}));
    const table = await recordingTimes(folder, subjects, 3, '1000');
    rows[kind] = {'ms for 1000': table[1000].ms, ...table[10_000]};
  }
  return rows;
};
