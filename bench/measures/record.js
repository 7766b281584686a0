const {recordingTimes} = require('../support/recording-time');

exports.title = 'recording 1,000 different requests, one at a time';

const requestAt = (backend, i) => ({url: `${backend}/items/${i}`});
const subject = server => ({name: server, server, count: 1000, requestAt});

exports.run = async (folder, peers) => {
  const subjects = ['hcp', ...peers.filter(name => name !== 'proxay')].map(subject);
  if (peers.length === 0) return recordingTimes(folder, subjects, 11, 'hcp');
  subjects.push({...subject('mockttp'), name: 'mockttp, writing nothing', options: {writesNothing: true}});
  const rows = await recordingTimes(folder, subjects, 11, 'hcp');
  // It writes its whole tape again for each request, so one round takes minutes.
  const {proxay} = await recordingTimes(folder, ['hcp', 'proxay'].map(subject), 1, 'hcp');
  return {...rows, proxay};
};
