const assert = require('node:assert/strict');
const {CODINGS, event, listen, startFeed} = require('../playback/streams-support');

const KEY = 'mk7Qz91LmvXw3Rt5Yb8N';

describe('endless streams', function () {
  this.timeout(120_000);

  for (const coding of Object.keys(CODINGS)) {
    it(`finds a secret in an unfinished stream of over 8 MiB in ${coding}`, async () => {
      const site = await startFeed({coding, secrets: {KEY}});
      const filler = event('x '.repeat(4.5 * 1024 * 1024));
      await site.record([event(KEY), filler, `data: ${KEY.slice(0, 15)}`], {end: false});
      const client = await listen(await site.replay({secrets: {KEY: 'dummy-key'}}), coding);
      await client.hears(filler.length + event('dummy-key').length);
      assert.equal(client.text().slice(0, 17), event('dummy-key'));
      assert.deepEqual([client.state, client.text().slice(-4)], ['open', 'x \n\n']);
    });
  }
});
