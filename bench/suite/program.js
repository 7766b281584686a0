// A suite with no test runner around it.
const {runTest} = require('./calls');

const job = JSON.parse(process.env.JOB);

async function main() {
  const recorder = await require(`./recorders/${job.recorder}`).open(job);
  for (let test = 0; test < job.tests; test++)
    await recorder.during(`test-${test}`, () => runTest(job, test));
  await recorder.close?.();
}

main();
