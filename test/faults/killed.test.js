const assert = require('node:assert/strict');
const {hash} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const {startBackend} = require('../support/backend');
const {assertValidBodies} = require('../support/bodies');
const {bodyFiles, filesIn, readHar, snapshotFiles, tempFolder} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {seeded} = require('../support/random');
const {sleep} = require('../support/waiting');
const {spawnProxy} = require('./proxy-process');

const KILLS = 100;
const FOLDERS = 4;
const SIZES = {small: 2000, long: 200_000, variant: 20_000, renewed: 20_000, binary: 300_000};

/** The start of the answer says what was asked, and the whole follows from that. */
function answerTo(url, flavour = '') {
  const kind = url.split('/')[1];
  return Buffer.alloc(SIZES[kind], `${url} ${flavour}${kind === 'binary' ? '\0' : '\n'}`);
}

const arrivalsIn = cachePath => filesIn(path.join(cachePath, '.local', 'arrivals'));

/** As if the kill were some seconds ago. */
function ageArrivals(cachePath) {
  for (const file of arrivalsIn(cachePath)) fs.utimesSync(file, 0, Date.now() / 1000 - 5);
}

function assertOnlyWholeFiles(cachePath) {
  for (const file of filesIn(cachePath)) {
    const name = path.relative(cachePath, file).split(path.sep);
    if (name[0] === '.local') {
      assert.ok(
        name.length === 2 || fs.readFileSync(path.join(cachePath, '.local/.gitignore'), 'utf8') === '*\n',
      );
    } else if (name[0] === '.bodies' && name[1] === 'index-v5') {
      const [, check, entry] = fs.readFileSync(file, 'utf8').split(/[\n\t]/);
      assert.equal(check, hash('sha1', entry));
    } else if (name[0] === '.bodies') {
      assert.equal(name.slice(-3).join(''), hash('sha256', fs.readFileSync(file)));
    } else if (/^\.git(ignore|attributes)$/.test(name[0])) {
      assert.match(fs.readFileSync(file, 'utf8'), /(\.local\/|binary)\n$/);
    } else {
      assert.match(file, /\.har$/);
      assert.notEqual(readHar(file).log.entries.length, 0);
    }
  }
}

describe('kill -9 while recording', () => {
  it(`leaves each snapshot whole or absent, and nothing else for git, ${KILLS} times`, async function () {
    this.timeout(180_000);
    let calls = 0;
    const backend = await startBackend((req, res) => {
      // A new status text makes each renewal a change.
      res
        .writeHead(200, `Call ${++calls}`, {Vary: 'X-Flavour'})
        .end(answerTo(req.url, req.headers['x-flavour']));
    });
    const ask = (proxy, url, flavour) =>
      send(proxy, backend.url + url, {headers: flavour ? {'X-Flavour': flavour} : {}});

    const wrong = [];

    async function killAgainAndAgain(seed) {
      const random = seeded(seed);
      const cachePath = tempFolder();
      const answered = [];
      for (let round = 0; round < KILLS / FOLDERS; round++) {
        const proxy = await spawnProxy({cachePath, mode: 'record'});
        const keepAsking = async kind => {
          for (let i = 0; ; i++) {
            const url = `/${kind}/${{variant: round % 5, renewed: 0}[kind] ?? `${round}-${i}`}`;
            const flavour = kind === 'variant' ? `${round}-${i}` : undefined;
            const {body} = await ask(proxy, url, flavour);
            if (!body.equals(answerTo(url, flavour)))
              return wrong.push(`${url} got ${body.subarray(0, 300)}`);
            answered.push([url, flavour]);
            if (kind === 'renewed') return;
          }
        };
        const clients = Object.keys(SIZES).map(kind => keepAsking(kind).catch(() => {}));
        // Most rounds wait until the proxy is in full swing; the others catch it as it sets the folder up.
        const before = answered.length;
        const wanted = round === 0 ? 0 : random.below(12);
        while (answered.length < before + wanted) await sleep(1);
        await sleep(random.below(round === 0 ? 150 : 20));
        await proxy.kill();
        await Promise.all(clients);
        if (round % 5 === 0) assertOnlyWholeFiles(cachePath);
      }
      return {cachePath, answered};
    }

    const results = await Promise.all(Array.from({length: FOLDERS}, (_, seed) => killAgainAndAgain(seed)));
    assert.deepEqual(wrong, []);
    for (const {cachePath} of results) {
      ageArrivals(cachePath);
      const next = await startProxy({cachePath});
      await ask(next, '/small/last');
      await next.stop();
    }
    await backend.stop();
    for (const {cachePath, answered} of results) {
      assertOnlyWholeFiles(cachePath);
      const named = snapshotFiles(cachePath).flatMap(file =>
        readHar(file).log.entries.flatMap(({response}) => response.content._digest ?? []),
      );
      await assertValidBodies(cachePath, new Set(named).size);
      assert.ok(answered.length > KILLS / FOLDERS);
      const stored = snapshotFiles(cachePath)
        .flatMap(file => readHar(file).log.entries)
        .map(({request}) => [
          new URL(request.url).pathname,
          request.headers.find(({name}) => name === 'X-Flavour')?.value,
        ]);
      // What a client got must be there, and whatever is there must be right.
      const proxy = await startProxy({cachePath, mode: 'replay'});
      for (const [url, flavour] of new Map(
        [...answered, ...stored].map(pair => [pair.join(), pair]),
      ).values()) {
        const {body} = await ask(proxy, url, flavour);
        assert.ok(body.equals(answerTo(url, flavour)), `${url} ${flavour} got ${body.subarray(0, 300)}`);
      }
    }
  });

  it('takes over the lock of a dead process, and clears old drafts away', async () => {
    let calls = 0;
    const backend = await startBackend((req, res) => res.end(`call ${++calls}`));
    const first = await startProxy();
    await send(first, backend.url);
    const {cachePath} = first;
    const [file] = snapshotFiles(cachePath);
    const temp = path.join(cachePath, '.local', 'tmp');
    for (const [name, seconds] of Object.entries({
      [`${path.basename(file)}.lock`]: 2.9,
      old: 4000,
      young: 60,
    })) {
      fs.writeFileSync(path.join(temp, name), '');
      fs.utimesSync(path.join(temp, name), 0, Date.now() / 1000 - seconds);
    }
    await send(await startProxy({cachePath, mode: 'record'}), backend.url);
    assert.equal(readHar(file).log.entries[0].response.content.text, 'call 2');
    assert.deepEqual(fs.readdirSync(temp), ['young']);
  });
});

describe('a large body whose snapshot does not follow', () => {
  const bodiesIn = cachePath => filesIn(path.join(cachePath, '.bodies'));

  async function killedAt(atLink) {
    const backend = await startBackend((req, res) => res.end(answerTo(req.url)));
    const cachePath = tempFolder();
    await assert.rejects(send(await spawnProxy({cachePath}, {atLink}), `${backend.url}/binary/1`));
    assert.equal(bodyFiles(cachePath).length, 1);
    const record = async url => {
      const proxy = await startProxy({cachePath});
      await send(proxy, backend.url + url);
      await proxy.stop();
    };
    const assertReplays = async () => {
      await backend.stop();
      const {body} = await send(await startProxy({cachePath, mode: 'replay'}), `${backend.url}/binary/1`);
      assert.ok(body.equals(answerTo('/binary/1')));
    };
    return {cachePath, record, assertReplays};
  }

  it('is taken out by the next run that records', async () => {
    const {cachePath, record} = await killedAt('killed before');
    ageArrivals(cachePath);
    await record('/small/1');
    assert.deepEqual(bodiesIn(cachePath), []);
    assert.deepEqual(arrivalsIn(cachePath), []);
  });

  it('stays while its process may be alive, and once another has named it', async () => {
    const {cachePath, record, assertReplays} = await killedAt('killed before');
    await record('/small/1');
    assert.equal(bodyFiles(cachePath).length, 1);
    await record('/binary/1');
    ageArrivals(cachePath);
    await record('/small/2');
    assert.deepEqual(arrivalsIn(cachePath), []);
    await assertReplays();
  });

  it('stays if the snapshot did follow, even behind a link and in UTF-16', async () => {
    const {cachePath, record, assertReplays} = await killedAt('killed after');
    const [file] = snapshotFiles(cachePath);
    fs.writeFileSync(file, fs.readFileSync(file, 'utf8'), 'utf16le');
    const elsewhere = path.join(tempFolder(), 'host');
    fs.renameSync(path.dirname(file), elsewhere);
    fs.symlinkSync(elsewhere, path.dirname(file));
    ageArrivals(cachePath);
    await record('/small/1');
    assert.deepEqual(arrivalsIn(cachePath), []);
    await assertReplays();
  });

  it('is taken out at once if the snapshot cannot be written', async () => {
    const backend = await startBackend((req, res) => res.end(answerTo(req.url)));
    const cachePath = tempFolder();
    const proxy = await spawnProxy({cachePath}, {atLink: 'fails'});
    assert.ok((await send(proxy, `${backend.url}/binary/1`)).body.equals(answerTo('/binary/1')));
    assert.match((await proxy.report()).warnings[0], /Could not write .*ENOSPC/);
    assert.deepEqual([...bodiesIn(cachePath), ...arrivalsIn(cachePath)], []);
  });
});
