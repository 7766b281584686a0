const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {compactJson} = require('../../dist/har/layout');
const {startBackend} = require('../support/backend');
const {launch} = require('../support/cli');
const {editHar, filesIn, tempFolder, readHar, snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {seeded} = require('../support/random');
const {until} = require('../support/waiting');

// Long enough for a file to be compared in several pieces, and with characters of more than a byte.
const answerFor = flavour => `${flavour} é\n`.repeat(20_000);

describe('a file that gets one entry after another', () => {
  const EDITS = {
    'nothing else happens': () => {},
    'a field is added after the entries': file => editHar(file, log => void (log.comment = [[]])),
    'its end is edited to the same length': file =>
      fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace(/"send": 0(?![^]*"send")/, '"send": 7')),
    'an entry is removed': file => editHar(file, log => void log.entries.pop()),
  };

  for (const [name, edit] of Object.entries(EDITS)) {
    it(`is as if printed whole, and keeps what it held, when ${name}`, async () => {
      const backend = await startBackend((req, res) =>
        res.setHeader('Vary', 'X-Flavour').end(answerFor(req.headers['x-flavour'])),
      );
      const ask = (proxy, flavour) => send(proxy, backend.url, {headers: {'X-Flavour': flavour}});
      const proxy = await startProxy();
      for (const flavour of 'abcd') await ask(proxy, flavour);
      const [file] = snapshotFiles(proxy.cachePath);
      edit(file);
      const {log: before} = readHar(file);
      for (const flavour of 'efghijk') await ask(proxy, flavour);

      const har = readHar(file);
      const whole = /field|removed/.test(name) ? JSON.stringify(har, null, 2) : compactJson(har);
      assert.ok(fs.readFileSync(file, 'utf8') === `${whole}\n`);
      assert.deepEqual({...har.log, entries: har.log.entries.slice(0, -7)}, before);
      await backend.stop();
      const replaying = await startProxy({cachePath: proxy.cachePath, mode: 'replay'});
      for (const flavour of 'abcefghijk')
        assert.ok((await ask(replaying, flavour)).text === answerFor(flavour));
    });
  }
});

describe('a long file', () => {
  const COUNT = 90;
  const turns = (from, to) => Array.from({length: to - from}, (_, i) => String(from + i));
  const tailsIn = cachePath => filesIn(cachePath).filter(name => /\.local.tails./.test(name));
  const entriesIn = cachePath => snapshotFiles(cachePath).flatMap(file => readHar(file).log.entries);

  async function startCounter() {
    const counter = {turn: 0, mark: ''};
    const backend = await startBackend((req, res) => {
      if (req.headers.authorization) res.setHeader('Vary', 'Authorization');
      res.end(`${counter.turn++}${counter.mark}`.padEnd(4000));
    });
    return Object.assign(counter, {backend});
  }

  async function askAll(options, url, count, initAt = () => {}) {
    const proxy = await startProxy(options);
    proxy.scope('test');
    const answers = [];
    for (let i = 0; i < count; i++) answers.push((await send(proxy, url, initAt(i))).text.trim());
    return {proxy, answers};
  }

  for (const [kind, initAt] of Object.entries({
    polls: () => {},
    'writes and reads in turn': i => (i % 2 ? {} : {method: 'POST', body: 'x'}),
    tokens: i => ({headers: {Authorization: `Bearer ${String(i).padStart(40, 'a1b2c3')}`}}),
  })) {
    it(`of ${kind} is whole at stop(), confirms, refreshes and replays`, async () => {
      const counter = await startCounter();
      const cachePath = tempFolder();
      const count = 2 * COUNT;
      const run = async mode => {
        counter.turn = 0;
        const {proxy, answers} = await askAll({cachePath, mode}, counter.backend.url, count, initAt);
        await proxy.stop();
        assert.deepEqual(
          answers,
          turns(0, count).map(turn => turn + counter.mark),
        );
        assert.deepEqual(
          [proxy.report().warnings, tailsIn(cachePath), entriesIn(cachePath).length],
          [[], [], count],
        );
        return snapshotFiles(cachePath).map(file => fs.readFileSync(file, 'utf8'));
      };
      const recorded = await run('auto');
      for (const text of recorded) assert.ok(text === `${compactJson(JSON.parse(text))}\n`);
      assert.ok((await run('record')).join() === recorded.join());
      counter.mark = '!';
      await run('record');
      await counter.backend.stop();
      await run('replay');
      await run('auto');
    });
  }

  it('tells its entries apart by a header that Vary does not name', async () => {
    const backend = await startBackend((req, res) => res.end(`${req.headers['x-tenant']}`.padEnd(4000)));
    const tenants = turns(0, COUNT).map(n => n.replace(/\d/g, digit => 'abcdefghij'[digit]));
    const asking = names => i => ({headers: names[i] ? {'X-Tenant': names[i]} : {}});
    const all = [undefined, ...tenants];
    const {proxy} = await askAll({}, backend.url, all.length, asking(all));
    await proxy.stop();
    await backend.stop();

    const options = {cachePath: proxy.cachePath, mode: 'replay'};
    const replay = await askAll(options, backend.url, all.length, asking(all.toReversed()));
    assert.deepEqual([replay.answers, replay.proxy.report().warnings], [all.toReversed().map(String), []]);
    replay.proxy.logError = () => {};
    assert.match(
      (await send(replay.proxy, backend.url, asking(['other'])(0))).text,
      /header x-tenant: .* now other/,
    );
  });

  it('spreads the steps of a lasting answer over entries of 64, and moves them in a refresh', async () => {
    let writes, changesAt;
    const backend = await startBackend((req, res) =>
      res.end(req.method === 'POST' ? `${++writes}` : `${writes > changesAt}`.padEnd(70_000)),
    );
    const cachePath = tempFolder();
    const run = async mode => {
      writes = 0;
      const initAt = i => (i % 2 ? {} : {method: 'POST'});
      const {proxy, answers} = await askAll({cachePath, mode}, backend.url, 4 * COUNT, initAt);
      await proxy.stop();
      assert.deepEqual(
        [answers, proxy.report().warnings, tailsIn(cachePath)],
        [turns(1, 2 * COUNT + 1).flatMap(n => [n, `${n > changesAt}`]), [], []],
      );
      return entriesIn(cachePath).filter(({request}) => request.method === 'GET');
    };
    const stepCounts = entries => entries.map(({_steps}) => _steps.length);
    changesAt = 170;
    const recorded = await run('auto');
    assert.deepEqual(stepCounts(recorded), [64, 64, 42, 10]);
    assert.deepEqual(await run('record'), recorded);
    changesAt = 30;
    assert.equal(
      stepCounts(await run('record')).reduce((sum, count) => sum + count),
      2 * COUNT,
    );
    await backend.stop();
    await run('replay');
  });

  it('counts as fresh once each of its entries has been confirmed', async () => {
    const counter = await startCounter();
    const cachePath = tempFolder();
    const run = async () => {
      counter.turn = 0;
      const {proxy} = await askAll({cachePath, ttl: '1h'}, counter.backend.url, COUNT);
      await proxy.stop();
      return counter.turn;
    };
    await run();
    editHar(snapshotFiles(cachePath)[0], ({entries}) => {
      for (const entry of entries)
        entry.startedDateTime = new Date(Date.parse(entry.startedDateTime) - 864e5).toISOString();
    });
    assert.deepEqual([await run(), await run()], [COUNT, 0]);
  });

  it('may have few entries, if they are large', async () => {
    let turn = 0;
    const backend = await startBackend((_req, res) => res.end(`${turn++}`.padEnd(1_500_000)));
    const {proxy} = await askAll({}, backend.url, 5);
    assert.ok(fs.existsSync(path.join(proxy.cachePath, '.local/tails')));
    await proxy.stop();
    await backend.stop();
    assert.deepEqual([entriesIn(proxy.cachePath).length, tailsIn(proxy.cachePath)], [5, []]);
    const {answers} = await askAll({cachePath: proxy.cachePath, mode: 'replay'}, backend.url, 5);
    assert.deepEqual(answers, turns(0, 5));
  });

  it('changes only the entries whose answers a refresh finds changed', async () => {
    let turn, changing;
    const backend = await startBackend((_req, res) => {
      const answer = {turn, isNew: changing.includes(turn++), padding: ' '.repeat(4000)};
      res.setHeader('Content-Type', 'application/json').end(JSON.stringify(answer));
    });
    const cachePath = tempFolder();
    const all = Array.from({length: 2 * COUNT}, (_, i) => i);
    const run = async mode => {
      turn = 0;
      const initAt = i => (i % 2 ? {} : {method: 'POST'});
      const {proxy, answers} = await askAll({cachePath, mode}, backend.url, all.length, initAt);
      await proxy.stop();
      assert.deepEqual(
        answers.map(text => JSON.parse(text)).map(({turn, isNew}) => [turn, isNew]),
        all.map(i => [i, changing.includes(i)]),
      );
      assert.deepEqual(proxy.report().warnings, []);
      return entriesIn(cachePath).map(({response, startedDateTime}) => ({
        turn: JSON.parse(response.content.text).turn,
        startedDateTime,
      }));
    };
    changing = [];
    const before = await run('auto');
    const random = seeded(1);
    changing = all.filter(() => random.below(2));
    const after = await run('record');
    assert.deepEqual(
      after.map(({turn, startedDateTime}, i) => [turn, startedDateTime !== before[i].startedDateTime]),
      before.map(({turn}) => [turn, changing.includes(turn)]),
    );
    await backend.stop();
    await run('replay');
  });

  it('is brought up to date while the proxy runs', async () => {
    const {backend} = await startCounter();
    const {proxy} = await askAll({}, backend.url, COUNT);
    await until(() => entriesIn(proxy.cachePath).length === COUNT && tailsIn(proxy.cachePath).length === 0);
  });

  for (const ending of ["process.kill(process.pid, 'SIGKILL')", 'process.exit()']) {
    it(`loses no answer to ${ending}`, async () => {
      const {backend} = await startCounter();
      const cachePath = tempFolder();
      const source = `(async () => {
        const proxy = new (require(${JSON.stringify(require.resolve('../..'))}).HttpCachingProxy)({cachePath: ${JSON.stringify(cachePath)}, loopback: true});
        await proxy.start();
        proxy.intercept();
        proxy.scope('test');
        const tails = ${JSON.stringify(path.join(cachePath, '.local/tails'))};
        let count = 0;
        for (; count < ${COUNT} || !fs.readdirSync(tails).length; count++) await (await fetch('${backend.url}')).text();
        fs.writeSync(1, String(count));
        ${ending};
      })()`;
      const count = Number((await launch(process.execPath, ['-e', source]).ended).stdout);
      await backend.stop();
      assert.equal(entriesIn(cachePath).length < count, ending.includes('KILL'));
      // As after a copy of the folder, some time later.
      for (const file of filesIn(cachePath)) fs.utimesSync(file, 1e9, 1e9);
      for (const mode of ['replay', 'auto']) {
        const {proxy, answers} = await askAll({cachePath, mode, logError: false}, backend.url, count);
        assert.deepEqual(answers, turns(0, count));
        assert.deepEqual(
          proxy.report().warnings.map(warning => /lacks its last answers/.test(warning)),
          mode === 'replay' && ending.includes('KILL') ? [true] : [],
        );
      }
      assert.deepEqual([entriesIn(cachePath).length, tailsIn(cachePath)], [count, []]);
    });
  }

  it('takes the entries of two proxies that record into it in turn', async () => {
    const backend = await startBackend((req, res) =>
      res.setHeader('Vary', 'X-N').end(req.headers['x-n'].padEnd(4000)),
    );
    const cachePath = tempFolder();
    const proxies = [await startProxy({cachePath}), await startProxy({cachePath})];
    const ask = async (proxy, n) => (await send(proxy, backend.url, {headers: {'X-N': n}})).text.trim();
    for (const n of turns(0, COUNT)) await ask(proxies[n % 2], n);
    await backend.stop();
    for (const n of turns(0, COUNT)) assert.equal(await ask(proxies[0], n), n);
    for (const proxy of proxies) await proxy.stop();
    assert.deepEqual([entriesIn(cachePath).length, tailsIn(cachePath)], [COUNT, []]);
  });

  it('keeps one entry for a step that two proxies record at once', async () => {
    const waiting = [];
    let turn = 0;
    const backend = await startBackend((req, res) => {
      if (waiting.push(res.setHeader('Vary', 'X-N')) === 2)
        for (const one of waiting.splice(0)) one.end(`${req.headers['x-n']} ${turn++}`.padEnd(4000));
    });
    const cachePath = tempFolder();
    const proxies = [await startProxy({cachePath}), await startProxy({cachePath})];
    for (const n of turns(0, 50))
      await Promise.all(proxies.map(proxy => send(proxy, backend.url, {headers: {'X-N': n}})));
    for (const proxy of proxies) await proxy.stop();
    assert.deepEqual(
      entriesIn(cachePath).map(({response}) => response.content.text.split(' ')[0]),
      turns(0, 50),
    );
  });

  it('finds each answer where they have different headers in Vary', async () => {
    const backend = await startBackend(({headers}, res) => {
      const names = ['x-a', 'x-b', 'if-x'].filter(name => headers[name]);
      res.setHeader('Vary', names.join()).end(names.map(name => `${name}=${headers[name]}`).join());
    });
    const names = [['x-a'], ['x-b'], ['x-a', 'if-x']];
    const initAt = i => ({headers: Object.fromEntries(names[i % 3].map(name => [name, `v${i}`]))});
    const {proxy, answers} = await askAll({}, backend.url, 60, initAt);
    assert.deepEqual(answers.slice(57), ['x-a=v57', 'x-b=v58', 'x-a=v59,if-x=v59']);
    await Promise.all([proxy.stop(), backend.stop()]);
    const replay = await askAll({cachePath: proxy.cachePath, mode: 'replay'}, backend.url, 60, initAt);
    assert.deepEqual(replay.answers, answers);
    assert.equal((await send(replay.proxy, backend.url, initAt(60))).status, 501);
  });

  it('loses a value that turns out to be a credential, from its tail too', async () => {
    const ticket = 'Zq7xK2mV9pL4wR8tY3nB6cJ1hD5fG0sA';
    let turn = 0;
    const backend = await startBackend((_req, res) =>
      res.end(`{"turn":${turn++},"ticket":"${ticket}"}`.padEnd(4000)),
    );
    const {proxy} = await askAll({}, backend.url, COUNT);
    await send(proxy, backend.url, {headers: {Authorization: `Bearer ${ticket}`}});
    await proxy.stop();
    for (const name of filesIn(proxy.cachePath))
      assert.ok(!fs.readFileSync(path.resolve(proxy.cachePath, name), 'utf8').includes(ticket), name);
    assert.equal(entriesIn(proxy.cachePath).length, COUNT + 1);
  });
});
