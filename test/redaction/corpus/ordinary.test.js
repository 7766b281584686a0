const assert = require('node:assert/strict');
const groups = require('./ordinary');
const {recordAndReplay} = require('./traffic');

describe('a corpus of ordinary data', () => {
  for (const [name, ...exchanges] of Object.values(groups).flat()) {
    it(`leaves alone ${name}`, async () => {
      const {replayed, recording, replay} = await recordAndReplay(exchanges);
      for (const [index, {answer}] of exchanges.entries()) {
        const {status, headers, body} = replayed[index];
        assert.equal(status, answer.status ?? 200);
        assert.equal(body.toString('latin1'), Buffer.from(answer.body).toString('latin1'));
        for (const [header, value] of Object.entries(answer.headers))
          assert.equal(String(headers[header.toLowerCase()]), value);
      }
      assert.deepEqual([recording.warnings, replay.warnings, replay.misses], [[], [], []]);
    });
  }
});
