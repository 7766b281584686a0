const assert = require('node:assert/strict');
const {randomUUID} = require('node:crypto');
const {contentOf, counter, startStage} = require('./support');

const long = word => word.padEnd(32, '0');
const bearer = word => ({Authorization: `Bearer ${long(word)}`});
const asking =
  (...callers) =>
  ask =>
    ask.each(...callers.map(headers => ['GET /me', {headers}]));
const guard = (req, res) => res.writeHead(req.headers.authorization.includes('good') ? 200 : 401).end('in');

const sigV4 = key => ({
  Authorization: `AWS4-HMAC-SHA256 Credential=${key}/20260101/r/s/aws4_request, SignedHeaders=host, Signature=${randomUUID()}`,
});
const jwt = sub => {
  const parts = [{alg: 'HS256'}, {sub, jti: randomUUID()}].map(part =>
    Buffer.from(JSON.stringify(part)).toString('base64url'),
  );
  return {Authorization: `Bearer ${parts.join('.')}.${randomUUID()}`};
};

describe('callers', () => {
  for (const [kind, headersOf] of Object.entries({
    'bearer tokens': bearer,
    'keys in a header of their own': word => ({'X-Acme-Key': long(word)}),
    'session cookies': word => ({Cookie: `theme=dark; session=${long(word)}`}),
    'signed requests': sigV4,
    'tokens that the client signs itself': jwt,
  })) {
    it(`with ${kind} are known in any order, and their dummies by order`, async () => {
      const stage = await startStage(counter(), {scope: 'test'});
      const run = (how, ...words) => stage[how](asking(...words.map(headersOf)));
      await run('run', 'ann', 'bob');
      for (const [how, words, expected] of [
        ['run', ['bob', 'ann', 'bob'], ['2', '1', '2']],
        ['replay', ['x', 'y', 'x'], ['1', '2', '1']],
      ]) {
        const {seen, warnings} = await run(how, ...words);
        assert.deepEqual([seen, warnings], [expected, []]);
      }
    });
  }

  it("are known by their secrets' names, in any order and any header", async () => {
    const as = word => ({'X-Who': long(word)});
    const secrets = (ann, bob) => ({secrets: {ANN: long(ann), BOB: long(bob)}});
    const stage = await startStage(counter());
    await stage.run(asking(as('ann'), as('bob')), secrets('ann', 'bob'));
    assert.deepEqual((await stage.replay(asking(as('y'), as('x')), secrets('x', 'y'))).seen, ['2', '1']);
    assert.deepEqual((await stage.replay(asking(as('x'), as('x')), secrets('x', 'x'))).seen, ['1', '2']);
  });

  it('that were not recorded are asked for in auto, and miss where the answers differ', async () => {
    const stage = await startStage(counter());
    const [ann, bob, eve] = ['ann', 'bob', 'eve'].map(bearer);
    await stage.run(asking(ann));
    const lent = await stage.run(asking(ann, {}), {mode: 'replay'});
    assert.deepEqual(lent.seen, ['1', '1']);
    assert.match(lent.warnings.join(), /not recorded for this caller/);
    assert.deepEqual((await stage.run(asking(ann, bob))).seen, ['1', '2']);
    const {seen, misses} = await stage.replay(asking(ann, bob, eve));
    assert.deepEqual(
      [seen, misses[0].differences],
      [['1', '2', 501], ['credentials: it was recorded for other callers']],
    );
  });

  it('get past a recorded 401 with a corrected key', async () => {
    const stage = await startStage(guard);
    await stage.run(asking(bearer('wrong')));
    assert.deepEqual((await stage.run(asking(bearer('good')))).seen, ['in']);
    assert.deepEqual((await stage.replay(asking(bearer('dummy')))).seen, ['in']);
  });

  it('are told when one was taken for the dummy of another', async () => {
    const stage = await startStage(guard);
    await stage.run(asking(bearer('good')));
    const {warnings} = await stage.run(asking(bearer('wrong'), bearer('good')));
    assert.match(warnings[0], /taken for a dummy of the recorded one/);
    assert.match(warnings[1], /that caller got the wrong answers/);
  });

  it('may each refresh a part of one recording with a key of their own', async () => {
    let version = 1;
    const stage = await startStage((req, res) => res.end(req.url === '/a' ? String(version) : 'b'), {
      scope: 'test',
    });
    const program = word => ask =>
      ask.each(...['GET /a', 'GET /b'].map(line => [line, {headers: bearer(word)}]));
    await stage.run(program('ann'));
    const [, unchanged] = contentOf(stage.cachePath);
    version = 2;
    await stage.run(program('bob'), {mode: 'record'});
    assert.deepEqual(contentOf(stage.cachePath)[1], unchanged);
    for (const word of ['ann', 'bob', 'dummy']) {
      const {seen, warnings} = await stage.replay(program(word));
      assert.deepEqual([seen, warnings], [['2', 'b'], []]);
    }
  });
});

describe('other headers', () => {
  const tenant = name => ({'X-Tenant': name});

  it('count once two answers differ by them alone', async () => {
    const stage = await startStage((req, res) => res.end(req.headers['x-tenant']));
    await stage.run(asking(tenant('a')));
    assert.deepEqual((await stage.run(asking(tenant('b')), {mode: 'replay'})).seen, ['a']);
    await stage.run(asking(tenant('a'), tenant('b')), {mode: 'record'});
    const {seen, misses} = await stage.replay(asking(tenant('b'), tenant('a'), tenant('c')));
    assert.deepEqual([seen, misses[0].differences], [['b', 'a', 501], ['header x-tenant: a or b, now c']]);
  });

  it('count for writes too, and are doubted where a write may explain the answers', async () => {
    const as = (line, name) => [line, {headers: tenant(name)}];
    const stage = await startStage((req, res) => res.end(req.headers['x-tenant']));
    await stage.run(ask =>
      ask.each(as('GET /t', 'a'), as('PUT /x', 'a'), as('PUT /x', 'b'), as('GET /t', 'b')),
    );
    const {seen, warnings} = await stage.replay(ask => ask.each(as('GET /t', 'b'), as('PUT /x', 'c')));
    assert.deepEqual(seen, ['a', 501]);
    assert.match(warnings.join(), /for another value of x-tenant/);
  });

  it('leave the answers in their order, with a warning, if their values are random', async () => {
    const stage = await startStage(counter());
    const program = ask => asking(tenant(randomUUID()), tenant(randomUUID()))(ask);
    await stage.run(program);
    const {seen, warnings} = await stage.replay(program);
    assert.deepEqual(seen, ['1', '2']);
    assert.match(warnings.join(), /match\.headers: \['x-tenant'\]/);
  });

  it('always count if they carry the operation, unless normalize takes them out', async () => {
    const put = time => ask => ask('PUT /a', {headers: {'X-Amz-Meta-Time': time}});
    const stage = await startStage(counter());
    await stage.run(put('1'));
    assert.deepEqual((await stage.replay(put('2'))).misses[0].differences, [
      'header x-amz-meta-time: 1, now 2',
    ]);
    const match = {normalize: ({headers}) => void headers.delete('x-amz-meta-time')};
    assert.equal((await stage.replay(put('2'), {match})).seen, '1');
  });
});
