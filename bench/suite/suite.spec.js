// The same suite for mocha and Jest. This proxy comes in by its one-line integration, and a peer by a wrapper.
const {runTest} = require('./calls');

const job = JSON.parse(process.env.JOB);
const peer = job.recorder === 'hcp' ? undefined : require(`./recorders/${job.recorder}`).open(job);

for (let test = 0; test < job.tests; test++)
  it(`test ${test}`, () =>
    peer ? peer.during(`test-${test}`, () => runTest(job, test)) : runTest(job, test));
