const {recordingTimes} = require('../support/recording-time');

exports.title = 'recording 1,000 different requests, one at a time (target: quicker than every peer)';

exports.run = (folder, peers) => {
  const requestAt = (backend, i) => ({url: `${backend}/items/${i}`});
  const subjects = ['hcp', ...peers].map(name => ({name, server: name, count: 1000, requestAt}));
  return recordingTimes(folder, subjects, 3, 'hcp');
};
