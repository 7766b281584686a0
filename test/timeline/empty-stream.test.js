const assert = require('node:assert/strict');
const {setTimeout: sleep} = require('node:timers/promises');
const {assertFourRuns} = require('./support');

describe('an event stream with nothing in it', () => {
  it('stays open until the write that ended it', async () => {
    const handler = () => {
      let stream;
      return (req, res) => {
        if (req.method === 'GET')
          return (stream = res.writeHead(200, {'Content-Type': 'text/event-stream'})).flushHeaders();
        stream.end();
        res.end('closed');
      };
    };
    const program = async ask => {
      const seen = [];
      const ended = (await ask.open('GET /events')).toArray().then(() => seen.push('ended'));
      await sleep(60);
      seen.push('closing');
      await Promise.all([ask('DELETE /events'), ended]);
      return seen;
    };
    assert.deepEqual(await assertFourRuns(handler, program), ['closing', 'ended']);
  });
});
