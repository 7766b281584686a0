const assert = require('node:assert/strict');
const {createHash} = require('node:crypto');

/** What every way of loading the package must manage. The suite gives the details in the JOB variable. */
module.exports = async function runJob(HttpCachingProxy) {
  const {options, digests} = JSON.parse(process.env.JOB);
  const proxy = new HttpCachingProxy(options);
  await proxy.start();
  try {
    proxy.intercept();
    for (const [url, digest] of Object.entries(digests)) {
      const body = Buffer.from(await (await fetch(url)).arrayBuffer());
      assert.equal(
        createHash('sha256').update(body).digest('hex'),
        digest,
        `${url}: ${body.subarray(0, 200)}`,
      );
    }
  } finally {
    await proxy.stop();
  }
  const {recorded, hits} = proxy.report();
  console.log(`${recorded} recorded, ${hits} replayed`);
};
