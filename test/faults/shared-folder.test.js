const assert = require('node:assert/strict');
const {startBackend} = require('../support/backend');
const {filesIn, readHar, snapshotFiles, tempFolder} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {seeded} = require('../support/random');
const {assertValidSnapshots} = require('../support/snapshots');
const {until} = require('../support/waiting');
const {spawnProxy} = require('./proxy-process');

const PROCESSES = 8;
const range = length => Array.from({length}, (_, i) => i);
const answerTo = (url, flavour = '') =>
  Buffer.alloc(url.startsWith('/binary') ? 300_000 : 3000, `${url} ${flavour}\0`);

describe('eight processes that record into one folder', () => {
  for (const mode of ['auto', 'record']) {
    it(`lose and damage nothing in ${mode} mode`, async function () {
      this.timeout(60_000);
      // The eight are answered together, so that they write together.
      const waiting = new Map();
      const backend = await startBackend((req, res) => {
        const flavour = req.headers['x-flavour'];
        const answer = () => res.writeHead(200, {Vary: 'X-Flavour'}).end(answerTo(req.url, flavour));
        if (!flavour) return answer();
        const step = req.url + flavour.split('-')[0];
        waiting.set(step, [...(waiting.get(step) ?? []), answer]);
        if (waiting.get(step).length === PROCESSES) for (const go of waiting.get(step)) go();
      });
      const ask = async (proxy, [url, flavour]) => {
        const {body} = await send(proxy, backend.url + url, {headers: flavour ? {'X-Flavour': flavour} : {}});
        assert.ok(
          body.equals(answerTo(url, flavour)),
          `${url} ${flavour}: ${body.toString('latin1', 0, 200)}`,
        );
      };
      const common = [...range(20).map(i => [`/common/${i}`]), ...range(3).map(i => [`/binary/${i}`])];
      const variantsOf = who => range(15).map(step => [`/variants/${step % 5}`, `${step}-${who}`]);

      const cachePath = tempFolder();
      const proxies = await Promise.all(range(PROCESSES).map(() => spawnProxy({cachePath, mode})));
      const askAll = async (proxy, requests) => {
        for (const request of requests) await ask(proxy, request);
      };
      await Promise.all(
        proxies.flatMap((proxy, who) => [
          askAll(proxy, seeded(who % 3).shuffle(common)),
          askAll(proxy, variantsOf(who)),
        ]),
      );
      for (const proxy of proxies) assert.deepEqual((await proxy.report()).warnings, []);
      await backend.stop();

      const all = [...common, ...range(PROCESSES).flatMap(variantsOf)];
      assert.equal(snapshotFiles(cachePath).flatMap(file => readHar(file).log.entries).length, all.length);
      assert.deepEqual(filesIn(`${cachePath}/.local/tmp`), []);
      const replaying = await startProxy({cachePath, mode: 'replay'});
      await assertValidSnapshots(replaying);
      await askAll(replaying, all);
    });
  }
});

describe('two proxies that record one poll', () => {
  it("keep a step whose answer one has put in the place of the other's", async () => {
    const waiting = [];
    const backend = await startBackend((_req, res) => waiting.push(res));
    const options = {cachePath: tempFolder(), sequence: true};
    const [first, second] = [await startProxy(options), await startProxy(options)];
    async function begin(proxy) {
      const answer = send(proxy, backend.url);
      await until(() => waiting.length > 0);
      const res = waiting.pop();
      return text => (res.end(text), answer);
    }
    const [endFirst, endSecond] = [await begin(first), await begin(second)];
    await endFirst('queued');
    await endSecond('queued');
    const endNext = await begin(first);
    await endNext('done');
    await Promise.all([first.stop(), second.stop(), backend.stop()]);

    const replay = await startProxy({...options, mode: 'replay'});
    for (const expected of ['queued', 'done']) assert.equal((await send(replay, backend.url)).text, expected);
  });
});
