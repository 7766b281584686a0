const assert = require('node:assert/strict');
const {randomBytes} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const {shortHash} = require('../../../dist/support/file-names');
const {fetching, hcp} = require('../../support/cli');
const {bodyFiles, editHar, readHar, snapshotFiles, tempFolder} = require('../../support/files');
const {leakedProject, madeUpKey} = require('../../support/leaked');
const {assertNoLeak} = require('../../support/leaks');
const {sendJson} = require('../../support/project');
const {assertValidBodies} = require('../../support/bodies');
const {basic, bearer, postJson} = require('../../redaction/support');

const REPOSITORY = path.join(__dirname, '../../..');
const KEY = madeUpKey();
const DECLARED = ['--secret', 'KEY'];

const echoUrl = (req, res) => sendJson(res, {url: req.url});
const largeWith = text => Buffer.concat([Buffer.alloc(300_000), Buffer.from(text)]);
const json = ({text}) => JSON.parse(text);

function counter() {
  let count = 0;
  return (req, res) => sendJson(res, {count: req.method === 'POST' ? ++count : count, url: req.url});
}

const counting = key => async (ask, proxy) => {
  const counts = [];
  for (const scope of ['', 'a test']) {
    proxy.scope(scope);
    counts.push(json(await ask('/count')).count);
    await ask(`/${key}/count`, postJson({}));
    counts.push(json(await ask('/count')).count);
  }
  return counts;
};

/** Scrubs, and sees that nothing is left to do. The backend is stopped first. */
async function scrub(project, values, args = [], env = {}) {
  await project.backend.stop();
  const result = await project.hcp(['scrub', ...args], env);
  assert.equal(result.code, 0, result.stderr);
  assertNoLeak(values, project.cachePath, result);
  const scrubbed = project.committed();
  assert.match((await project.hcp(['scrub', ...args], env)).stderr, /changed nothing/);
  assert.deepEqual(project.committed(), scrubbed);
  assert.equal((await project.hcp(['check', ...args], env)).code, 0);
  return result;
}

async function replay(project, options, program) {
  const {result, report} = await project.run({mode: 'replay', ...options}, program);
  assert.deepEqual([report.misses, report.warnings, report.errors], [[], [], 0]);
  return result;
}

describe('hcp scrub', () => {
  it('renames files in every scope, says so, and all replays with a dummy', async () => {
    const project = await leakedProject(counter(), counting(KEY));
    const {stdout, stderr} = await scrub(project, [KEY], DECLARED, {KEY});
    assert.match(stdout, /POST-\*-\w+\.har\n {2}cleaned: request path\n/);
    assert.match(stdout, /renamed to .*POST-~-count-\w+\.har/);
    assert.match(stderr, /git history keeps .* revoke/);
    assert.deepEqual(await replay(project, {secrets: {KEY: 'dummy'}}, counting('dummy')), [0, 1, 1, 2]);
  });

  it('takes a short declared value out too, and leaves clean files byte for byte', async () => {
    const project = await leakedProject(echoUrl, async ask => [await ask('/hunter/x'), await ask('/clean')]);
    const clean = snapshotFiles(project.cachePath).find(file => file.includes('GET-clean'));
    editHar(clean, log => (log.comment = 'by hand'));
    const before = fs.readFileSync(clean);
    await scrub(project, ['hunter'], DECLARED, {KEY: 'hunter'});
    assert.deepEqual(fs.readFileSync(clean), before);
  });

  it('takes no dummy from the environment for a leak', async () => {
    const project = await leakedProject(
      echoUrl,
      async ask => {
        await ask(`/a?api_key=${madeUpKey()}&k=${KEY}`);
        await ask(`/test?api_key=${madeUpKey()}`);
      },
      {secrets: {API_KEY: KEY}},
    );
    await scrub(project, [KEY], [], {API_KEY: 'test'});
    assert.ok(snapshotFiles(project.cachePath).some(file => file.includes('GET-test-')));
  });

  for (const field of ['access_token', 'handle']) {
    it(`gives a token that an answer issued as ${field} one placeholder in all files`, async () => {
      const token = madeUpKey();
      const project = await leakedProject(
        (req, res) => sendJson(res, req.url === '/login' ? {[field]: token} : {url: req.url}),
        async (ask, proxy) => {
          const given = json(await ask('/login', postJson({})))[field];
          await ask(`/files/${given}`);
          await ask(`/search?api_key=${given}`);
          proxy.scope('a test');
          await ask('/me', bearer(given));
        },
      );
      await scrub(project, [token]);
      const placeholders = project.committed().flatMap(([, text]) => text.match(/__redacted_\w+?__/g) ?? []);
      assert.equal(new Set(placeholders).size, 1);
      await replay(project);
    });
  }

  it('leaves data that an answer gave out, though a cookie has it later', async () => {
    const cart = madeUpKey();
    const project = await leakedProject(
      (_req, res) => sendJson(res, {cart_id: cart}),
      async ask => {
        const first = await ask('/cart');
        await ask('/items', {headers: {Cookie: `last_cart=${cart}`}});
        return json(first).cart_id;
      },
    );
    await scrub(project, []);
    assert.equal(await replay(project), cart);
  });

  it('turns the hash of a secret that is now declared into its name', async () => {
    const asking = key => async ask => [await ask(`/a?api_key=${key}`), await ask('/b', basic(`me:${key}`))];
    const project = await leakedProject(echoUrl, asking(KEY), {redact: {}});
    assert.equal((await project.hcp(['check', ...DECLARED], {KEY})).code, 0);
    const {stdout, stderr} = await scrub(project, [KEY], DECLARED, {KEY});
    assert.match(stdout, /named the secret: request query api_key/);
    assert.match(stdout, /named the secret: request header authorization/);
    assert.doesNotMatch(stderr, /revoke/);
    const [answer] = await replay(project, {secrets: {KEY: 'dummy'}}, asking('dummy'));
    assert.equal(json(answer).url, '/a?api_key=dummy');
  });

  it('keeps files of format 1 in that format, with the writes that they follow', async () => {
    const program = key => async ask => {
      const read = async () => json(await ask(`/${key}/count`)).count;
      const counts = [await read()];
      for (const step of [1, 2]) {
        await ask(`/${key}/count`, postJson({step}));
        counts.push(await read());
      }
      return counts;
    };
    const project = await leakedProject(counter(), program(KEY));
    const afters = [];
    const byDate = file => readHar(file).log.entries[0].startedDateTime;
    const [reads, ...writes] = snapshotFiles(project.cachePath).sort((a, b) =>
      byDate(a).localeCompare(byDate(b)),
    );
    for (const write of writes)
      afters.push(path.basename(write, '.har') + (afters[0] ? `+${shortHash(afters[0], 6)}` : ''));
    for (const [file, names] of [
      [reads, [undefined, ...afters]],
      [writes[0], []],
      [writes[1], afters],
    ]) {
      editHar(file, log => {
        log._formatVersion = 1;
        for (const [i, entry] of log.entries.entries())
          Object.assign(entry, {_steps: undefined, _write: undefined, _after: names[i]});
      });
    }
    assert.deepEqual(await replay(project), [0, 1, 2]);
    await scrub(project, [KEY], DECLARED, {KEY});
    assert.deepEqual(
      snapshotFiles(project.cachePath).map(file => readHar(file).log._formatVersion),
      [1, 1, 1],
    );
    assert.deepEqual(await replay(project, {secrets: {KEY: 'dummy'}}, program('dummy')), [0, 1, 2]);
  });

  it('replaces large bodies, and removes those that a refresh left behind', async () => {
    const project = await leakedProject(
      (_req, res) => res.end(largeWith(KEY + randomBytes(4).toString('hex'))),
      ask => ask('/large'),
    );
    await project.run({mode: 'record', redact: false});
    assert.equal(bodyFiles(project.cachePath).length, 2);
    await scrub(project, [KEY], DECLARED, {KEY});
    assert.equal(bodyFiles(project.cachePath).length, 1);
    await assertValidBodies(project.cachePath, 1);
    assert.ok((await replay(project, {secrets: {KEY}})).body.includes(KEY));
  });

  it('finishes what a hand edit left in a name and in queryString', async () => {
    const project = await leakedProject(
      (_req, res) => res.end('ok'),
      ask => ask(`/${KEY}/x?k=${KEY}`),
    );
    editHar(snapshotFiles(project.cachePath)[0], ({entries: [{request}]}) => {
      request.url = request.url.replaceAll(KEY, '__secret_KEY__');
    });
    await scrub(project, [KEY], DECLARED, {KEY});
    await replay(project, {secrets: {KEY}});
  });

  it('names a damaged file, exits with 1, and cleans the others', async () => {
    const project = await leakedProject(echoUrl, async ask => [await ask(`/${KEY}`), await ask('/damaged')]);
    fs.writeFileSync(
      snapshotFiles(project.cachePath).find(file => file.includes('damaged')),
      '{',
    );
    const {code, stderr} = await project.hcp(['scrub', ...DECLARED], {KEY});
    assert.equal(code, 1);
    assert.match(stderr, /not scrubbed: .*GET-damaged-\w+\.har: it is not valid JSON/);
    assert.doesNotMatch(JSON.stringify(project.everything()), new RegExp(KEY, 'i'));
  });

  it('loses no entry wherever it is killed, and a second scrub finishes the work', async function () {
    this.timeout(120_000);
    const project = await leakedProject(counter(), counting(KEY));
    await project.backend.stop();
    const [original, killer] = [path.join(project.cwd, 'original'), path.join(project.cwd, 'killer.js')];
    fs.cpSync(project.cachePath, original, {recursive: true});
    fs.writeFileSync(
      killer,
      `const fs = require('node:fs');
      let left = Number(process.env.STEPS);
      for (const name of ['renameSync', 'linkSync']) {
        const real = fs[name];
        fs[name] = (...args) => (left-- === 0 && process.kill(process.pid, 'SIGKILL'), real(...args));
      }`,
    );
    const dates = () =>
      new Set(
        snapshotFiles(project.cachePath).flatMap(file =>
          readHar(file).log.entries.map(e => e.startedDateTime),
        ),
      );
    const before = dates();
    for (let steps = 0; ; steps++) {
      fs.rmSync(project.cachePath, {recursive: true});
      fs.cpSync(original, project.cachePath, {recursive: true});
      const env = {KEY, STEPS: steps, NODE_OPTIONS: `--require ${JSON.stringify(killer)}`};
      const {signal} = await project.hcp(['scrub', ...DECLARED], env);
      if (!signal) return assert.ok(steps > 5);
      assert.deepEqual(dates(), before);
      // Else the next scrub waits for the dead one's locks to age.
      for (const lock of fs
        .readdirSync(path.join(project.cachePath, '.local/tmp'))
        .filter(name => name.endsWith('.lock')))
        fs.rmSync(path.join(project.cachePath, '.local/tmp', lock), {recursive: true});
      await project.hcp(['scrub', ...DECLARED], {KEY});
      assert.doesNotMatch(JSON.stringify(project.committed()), new RegExp(KEY, 'i'));
      assert.deepEqual(await replay(project, {secrets: {KEY}}), [0, 1, 1, 2]);
    }
  });
});

describe('hcp check', () => {
  it('names each file and place, never the value, and changes nothing', async () => {
    const token = ['ghp', randomBytes(18).toString('hex')].join('_');
    const project = await leakedProject(
      (req, res) => sendJson(res, req.url === '/keys' ? {keys: [{note: token}]} : {}),
      async ask => [
        await ask('/keys'),
        await ask(`/v1/${KEY}`),
        await ask(`/hooks/${token}`),
        await ask('/ok'),
      ],
    );
    fs.rmSync(path.join(project.cachePath, '.local'), {recursive: true});
    const before = project.everything();
    const text = await project.hcp(['check', ...DECLARED], {KEY});
    assert.equal(text.code, 1);
    assert.match(text.stdout, /GET-keys-\w+\.har: credential in response body keys\[0\]\.note/);
    assert.match(text.stdout, /GET-\*-\w+\.har: credential in request path/);
    assert.match(text.stderr, /checked 4 files: 3 with a credential, 0 damaged/);
    const asJson = await project.hcp(['check', '--json', ...DECLARED], {KEY});
    assert.equal(JSON.parse(asJson.stdout).credentials.length, 5);
    assertNoLeak([KEY, token.slice(0, 14)], tempFolder(), text, asJson);
    assert.deepEqual(project.everything(), before);
    assert.equal(fs.existsSync(path.join(project.cachePath, '.local')), false);
  });

  it('judges only the files that it is given, by what all files show', async () => {
    const project = await leakedProject(
      (req, res) => sendJson(res, req.url === '/echo' ? {motto: KEY} : {}),
      async ask => [await ask('/me', bearer(KEY)), await ask('/echo'), await ask('/fine')],
    );
    const [echo, fine] = snapshotFiles(project.cachePath).map(file => path.relative(project.cwd, file));
    assert.equal((await project.hcp(['check', fine, 'README.md'])).code, 0);
    const {code, stdout} = await project.hcp(['check', echo]);
    assert.deepEqual([code, stdout], [1, `${echo}: credential in response body motto\n`]);
  });

  for (const [fault, spoil, reason] of [
    ['conflict markers', file => fs.appendFileSync(file, '<<<<<<< HEAD\n'), /conflict markers/],
    ['a missing large body', (_file, body) => fs.rmSync(body), /is missing from/],
    ['a damaged large body', (_file, body) => fs.writeFileSync(body, largeWith('b')), /is damaged in/],
  ]) {
    it(`fails on ${fault}, and does not show a credential in the file's name`, async () => {
      const token = ['ghp', randomBytes(18).toString('hex')].join('_');
      const project = await leakedProject(
        (_req, res) => res.end(largeWith('a')),
        ask => ask(`/${token}`),
      );
      const [body] = bodyFiles(project.cachePath);
      fs.chmodSync(body, 0o644);
      spoil(snapshotFiles(project.cachePath)[0], body);
      const result = await project.hcp(['check']);
      assert.equal(result.code, 1);
      assert.match(result.stdout, reason);
      assertNoLeak([token], tempFolder(), result);
    });
  }

  it('warns of what is only suspicious, and passes', async () => {
    const value = `Zq8${randomBytes(30).toString('base64').replace(/\W/g, 'x')}`;
    const project = await leakedProject(
      (_req, res) => res.end('ok'),
      ask => ask(`/v2/${value}`),
      {redact: {}},
    );
    const result = await project.hcp(['check']);
    assert.equal(result.code, 0);
    assert.match(result.stderr, /warning: .* may be a credential, in its request path/);
    assertNoLeak([value], tempFolder(), result);
  });

  it("passes the repository's fixtures and examples, and fails where there are no snapshots", async () => {
    for (const folder of ['fixtures', 'examples']) {
      const {code, stdout} = await hcp(['check', '--dir', path.join(REPOSITORY, folder)]);
      assert.deepEqual([code, stdout], [0, '']);
    }
    const {code, stderr} = await hcp(['check']);
    assert.deepEqual([code, stderr], [1, 'hcp: no snapshots in snapshots; choose the folder with --dir\n']);
  });
});

describe('the other commands and a secret that has leaked', () => {
  const both = async ask => [await ask(`/used/${KEY}`), await ask(`/unused/${KEY}`, postJson({}))];

  it('show it in no output, and prune still knows that its file is in use', async () => {
    const project = await leakedProject(echoUrl, both);
    fs.rmSync(path.join(project.cachePath, '.local'), {recursive: true});
    const replaying = target => [
      'run',
      '--loopback',
      '--mode',
      'replay',
      ...fetching(project.backend.url + target),
    ];
    const run = async ([command, ...args]) => {
      const result = await project.hcp([command, ...DECLARED, ...args], {KEY});
      // What the client prints of its answer is its own affair.
      assertNoLeak(
        [KEY],
        path.join(project.cachePath, '.local'),
        result.stderr,
        command === 'run' ? '' : result.stdout,
      );
      return result;
    };
    for (const args of [['ls'], ['ls', '--json'], ['verify'], ['verify', '--json'], ['verify', '--markdown']])
      assert.equal((await run(args)).code, 0);
    assert.match((await run(replaying(`/used/${KEY}?page=2`))).stderr, /Nearest/);
    await run(replaying(`/used/${KEY}`));
    assert.match((await run(['prune', '--yes'])).stdout, /^\S+POST-\*-\w+\.har\n$/);
    assert.equal(snapshotFiles(project.cachePath).length, 1);
  });

  it('load nothing more to see that the files of a replay are clean', async () => {
    const project = await leakedProject(echoUrl, both, {secrets: {KEY}});
    await project.backend.stop();
    const lister = path.join(project.cwd, 'lister.js');
    fs.writeFileSync(
      lister,
      `process.on('exit', () => console.error(Object.keys(require.cache).join('\\n')))`,
    );
    const {stderr} = await project.hcp(
      ['run', ...DECLARED, '--loopback', ...fetching(`${project.backend.url}/used/${KEY}`)],
      {KEY, NODE_OPTIONS: `--require ${JSON.stringify(lister)}`},
    );
    assert.match(stderr, /1 replayed[^]*core-loader\.js/);
    assert.doesNotMatch(stderr, /playback.(record|cleaning)/);
  });

  for (const args of [[], ['--all-methods']]) {
    it(`hcp refresh ${args.join()} takes it out`, async () => {
      const project = await leakedProject(counter(), counting(KEY));
      const result = await project.hcp(['refresh', ...args, ...DECLARED], {KEY});
      assert.equal(result.code, 0, result.stdout);
      assertNoLeak([KEY], project.cachePath, result);
      await replay(project, {secrets: {KEY: 'dummy'}}, counting('dummy'));
    });
  }
});
