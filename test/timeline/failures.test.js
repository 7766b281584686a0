const assert = require('node:assert/strict');
const {once} = require('node:events');
const http = require('node:http');
const {contentOf, PLACES, startStage} = require('./support');

const failureOf = async ask => {
  const {status, headers, text} = await ask.whole('GET /a');
  return [status, headers['x-hcp-error'], text];
};

for (const [place, options] of Object.entries(PLACES)) {
  describe(`a failing backend, in ${place},`, () => {
    for (const [fails, handler, says] of [
      ['resets', (req, res) => res.destroy(), /socket hang up/],
      ['outlasts the timeout', () => {}, /^AxiosError: timeout of 300ms/],
      ['refuses', undefined, /ECONNREFUSED/],
    ]) {
      it(`that ${fails} does so on replay too`, async () => {
        const stage = await startStage(handler, {...options, timeout: 300});
        if (!handler) await stage.backend.stop();
        const {seen} = await stage.run(failureOf);
        assert.match(seen[2], says);
        const files = contentOf(stage.cachePath);
        assert.deepEqual((await stage.run(failureOf)).seen, seen);
        assert.deepEqual(contentOf(stage.cachePath), files);
        const replay = await stage.replay(failureOf);
        assert.deepEqual([replay.seen, replay.misses, replay.errors], [[502, 'upstream', seen[2]], [], 1]);
      });
    }

    it('is asked again in auto, and its answer replaces the failure', async () => {
      let isUp = false;
      const stage = await startStage((req, res) => (isUp ? res.end('up') : res.destroy()), options);
      const program = ask => ask.each('GET /a', 'POST /b');
      await stage.run(program);
      isUp = true;
      const {seen, drift} = await stage.run(program);
      assert.deepEqual([seen, drift], [['up', 'up'], []]);
      assert.deepEqual((await stage.replay(program)).seen, ['up', 'up']);
    });

    it('replays between two answers, and is then not asked again', async () => {
      let count = 0;
      const stage = await startStage(
        (req, res) =>
          ++count === 3 ? res.destroy() : res.setHeader('Connection', 'close').end(String(count)),
        options,
      );
      const program = ask => ask.each('PUT /b', 'GET /a', 'GET /a', 'GET /a');
      for (const run of [stage.run, stage.run, stage.replay])
        assert.deepEqual((await run(program)).seen, ['1', '2', 502, '4']);
    });

    it("that outlasts the client's patience stays silent on replay", async () => {
      const impatient = async (ask, proxy) => {
        const signal = AbortSignal.timeout(400);
        const request = http.get(proxy.url, {
          path: 'http://api.test/slow',
          headers: {Host: 'api.test'},
          signal,
        });
        return once(request, 'response').then(
          ([{statusCode}]) => statusCode,
          ({name}) => name,
        );
      };
      const stage = await startStage(() => {}, options);
      assert.equal((await stage.run(impatient)).seen, 'AbortError');
      const {seen, misses} = await stage.replay(impatient);
      assert.deepEqual([seen, misses], ['AbortError', []]);
    });

    it('never costs a snapshot', async () => {
      const stage = await startStage((req, res) => res.end('up'), options);
      await stage.run(ask => ask('GET /a'));
      const files = contentOf(stage.cachePath);
      await stage.backend.stop();
      assert.equal((await stage.run(ask => ask('GET /a'), {ttl: 0})).seen, 'up');
      assert.equal((await stage.run(ask => ask('GET /a'), {mode: 'record'})).seen, 502);
      assert.deepEqual(contentOf(stage.cachePath), files);
    });
  });
}
