const {recordingTimes} = require('../support/recording-time');

exports.title = 'recording variants of one request, which share a file';

exports.run = folder => {
  const requestAt = (backend, i) => ({url: `${backend}/items`, variant: `variant ${i}`});
  const subjects = [100, 1000].map(count => ({name: String(count), server: 'hcp', count, requestAt}));
  return recordingTimes(folder, subjects, 3, '100');
};
