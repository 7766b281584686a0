const assert = require('node:assert/strict');
const {randomUUID} = require('node:crypto');
const {counter, PLACES, startStage} = require('../../timeline/support');
const {assertSteady, backdate, json, labelled, mirror, things} = require('./support');

const YEAR = 365 * 86_400_000;
const FOREVER = {ttl: Infinity};
const hex = (number, length) => Math.floor(number).toString(16).padStart(length, '0');

const NOTATIONS = {
  ISO: ms => new Date(ms).toISOString(),
  'ISO without a zone': ms => new Date(ms).toISOString().slice(0, 19),
  'ISO with an offset': ms => `${new Date(ms + 7_200_000).toISOString().slice(0, 19)}+02:00`,
  'an HTTP date': ms => new Date(ms).toUTCString(),
  'epoch seconds': ms => String(Math.floor(ms / 1000)),
  'epoch milliseconds': String,
  'a name': ms => `job-${ms}`,
  'a UUID of version 7': ms => `${hex(ms, 12).replace(/^.{8}/, '$&-')}-7${randomUUID().slice(15)}`,
  'an ObjectId': ms => hex(ms / 1000, 8) + randomUUID().replaceAll('-', '').slice(0, 16),
  'a ULID': ms =>
    ms
      .toString(32)
      .padStart(10, '0')
      .replace(/./g, digit => '0123456789ABCDEFGHJKMNPQRSTVWXYZ'[parseInt(digit, 32)]) +
    randomUUID().replaceAll('-', '').slice(0, 16).toUpperCase(),
};

describe('a time that means now', () => {
  for (const [name, write] of Object.entries(NOTATIONS)) {
    const send = async (ask, at) =>
      labelled(await ask.each(`GET /a?at=${encodeURIComponent(at)}`, ['POST /b', {body: {at}}]), {at});

    it(`matches a year later, and comes back live: ${name}`, async () => {
      const stage = await startStage(mirror(), FOREVER);
      const start = Date.now() - 1;
      const recorded = write(start);
      const {seen} = await stage.run(ask => send(ask, recorded));
      const old = write(start - YEAR);
      backdate(stage.cachePath, YEAR, [
        [recorded, old],
        [encodeURIComponent(recorded), encodeURIComponent(old)],
      ]);
      const again = await stage.replay(ask => send(ask, write(Date.now() + 2000)));
      assert.deepEqual([again.seen, again.warnings], [seen, []]);
    });

    it(`is not a fixed one: ${name}`, async () => {
      const stage = await startStage(mirror());
      const fixed = write(Date.UTC(2024, 0, 1));
      await stage.run(ask =>
        ask.each(
          `GET /fixed?at=${encodeURIComponent(fixed)}`,
          `GET /now?at=${encodeURIComponent(write(Date.now()))}`,
        ),
      );
      const asked = [
        ['fixed', fixed],
        ['fixed', write(Date.UTC(2024, 0, 2))],
        ['fixed', write(Date.now())],
        ['now', fixed],
        ['now', write(Date.now() - 3_600_000)],
      ];
      const {seen, misses} = await stage.replay(ask =>
        ask.each(...asked.map(([path, at]) => `GET /${path}?at=${encodeURIComponent(at)}`)),
      );
      assert.deepEqual([seen[0], misses.length], [`1 /fixed?at=${fixed} `, 4]);
    });
  }

  for (const [place, where] of Object.entries(PLACES)) {
    let offset = 0;
    const nextTime = () => Date.now() - 60_000 + ((offset += 1000) % 50_000);

    it(`gives a poll its answers in order, in ${place}`, async () => {
      const program = ask => ask.each(...[1, 2, 3].map(() => `GET /events?since=${nextTime()}`));
      assert.deepEqual(await assertSteady(counter, program, where), ['1', '2', '3']);
    });

    it(`keeps things that are named by it apart, in ${place}`, async () => {
      const program = async ask => {
        const [a, b] = [nextTime(), nextTime()];
        return labelled(
          await ask.each(`PUT /things/${a}`, `PUT /things/${b}`, `DELETE /things/${a}`, 'GET /things'),
          {a, b},
        );
      };
      assert.equal((await assertSteady(things, program, where)).at(-1), '["<b>"]');
    });

    it(`shows the time that a write sent in later answers, in ${place}`, async () => {
      const program = async ask => {
        const at = new Date(nextTime()).toISOString();
        return labelled(await ask.each(['PUT /things/a', {body: at}], 'GET /things/a'), {at});
      };
      assert.match((await assertSteady(things, program, where)).at(-1), /<at>/);
    });
  }

  describe('but came from the backend', () => {
    const times = () => [20, 10].map(ago => new Date(Date.now() - ago * 1000).toISOString());
    const handler = all => (req, res) =>
      json(res, req.url === '/' ? all : all.findIndex(at => req.url.includes(at)));
    const program =
      (order, write = String) =>
      async ask => {
        const all = JSON.parse(await ask('GET /'));
        return ask.each(...order.map(i => `GET /at?time=${write(all[i])}`));
      };

    for (const age of [0, YEAR]) {
      it(`keeps its own answer, ${age ? 'a year later' : 'at once'}`, async () => {
        const all = [...times(), new Date().toISOString()];
        const stage = await startStage(handler(all), FOREVER);
        await stage.run(program([0, 1]));
        if (age)
          backdate(
            stage.cachePath,
            age,
            all.map(at => [at, new Date(Date.parse(at) - age).toISOString()]),
          );
        const {seen, misses} = await stage.replay(program([1, 0, 2]));
        assert.deepEqual([seen.slice(0, 2), misses.length], [['1', '0'], 1]);
      });
    }

    it('still matches a year later where the client has converted it', async () => {
      const all = times();
      const stage = await startStage(handler(all), FOREVER);
      const {seen} = await stage.run(program([0, 1], Date.parse));
      const older = all.flatMap(at => [
        [at, new Date(Date.parse(at) - YEAR).toISOString()],
        [String(Date.parse(at)), String(Date.parse(at) - YEAR)],
      ]);
      backdate(stage.cachePath, YEAR, older);
      assert.deepEqual((await stage.replay(program([0, 1], Date.parse))).seen, seen);
    });
  });
});
