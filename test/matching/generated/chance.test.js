const assert = require('node:assert/strict');
const {hash, randomUUID} = require('node:crypto');
const {counter, startStage} = require('../../timeline/support');
const {assertSteady, json, labelled, mirror, random} = require('./support');

const generated = (...items) => ({match: {generated: items}});
const ago = seconds => Date.now() - seconds * 1000;

/** Records `program(recorded)` and replays `program(live)`, against a backend that answers with `answer(body)`. */
async function replayed(answer, options, program, recorded, live) {
  const stage = await startStage(
    (req, res) => json(res, answer(JSON.parse(String(req.body) || '{}'), req)),
    options,
  );
  await stage.run(program(recorded));
  return stage.replay(program(live));
}
const posting = field => value => async ask => JSON.parse(await ask('POST /', {body: {[field]: value}}));

describe('a value that an answer may hold by chance', () => {
  it("leaves the backend's own clock alone", async () => {
    const second = Math.floor(Date.now() / 1000);
    const answer = ({ts}) => ({ts, echo: ts, iat: second, exp: second + 3600});
    const {seen} = await replayed(answer, {}, posting('ts'), second, second + 5);
    assert.deepEqual(seen, {ts: second + 5, echo: second + 5, iat: second, exp: second + 3600});
  });

  it('warns where two live times have one recorded one', async () => {
    const all = [];
    const answer = ({at}) => (at ? all.push(at) : all);
    const program = times => ask => ask.each(...times.map(at => ['POST /', {body: {at}}]), 'GET /');
    const second = Math.floor(Date.now() / 1000);
    const {warnings} = await replayed(
      answer,
      {scope: 'test'},
      program,
      [second, second],
      [second + 4, second + 5],
    );
    assert.match(warnings.join(), /^GET .* which two requests had sent/);
  });

  it("leaves a field's name alone, and warns of an unrelated field", async () => {
    const answer = ({name}) => ({name, active: true, active_url: '/', status: 'active'});
    const {seen, warnings} = await replayed(answer, generated('name'), posting('name'), 'active', 'lorem');
    assert.deepEqual(Object.keys(seen), ['name', 'active', 'active_url', 'status']);
    assert.match(warnings.join(), /"active" in a second field/);
  });

  it('warns of a small number that stands twice under its name', async () => {
    const answer = ({qty}) => ({order: {qty}, stock: {qty: 3}});
    assert.match(
      (await replayed(answer, generated('qty'), posting('qty'), 3, 4)).warnings.join(),
      /"3" in a second field/,
    );
  });

  it('follows the order of writes where fake data repeats a recorded value', async () => {
    let id = 0;
    const program = names => ask => ask.each(...names.map(name => ['POST /', {body: {name}}]));
    const {seen} = await replayed(
      ({name}) => [++id, name],
      generated('name'),
      program,
      ['Peter', 'Maria'],
      ['Maria', 'Jonas'],
    );
    assert.deepEqual(seen, ['[1,"Maria"]', '[2,"Jonas"]']);
  });
});

describe('the spelling of a live value', () => {
  const answer = ({name}) => ({
    url: `/u?n=${encodeURIComponent(name)}`,
    inner: JSON.stringify({name}),
    text: `Hi ${name}!`,
  });
  for (const [recorded, name] of [
    ['Peter', 'Zoë "&" Co'],
    ['Bob', 'Anna'],
  ]) {
    it(`suits its place where ${recorded} was recorded`, async () => {
      assert.deepEqual(
        (await replayed(answer, generated('name'), posting('name'), recorded, name)).seen,
        answer({name}),
      );
    });
  }

  it('follows a UUID and a time into other notations', async () => {
    const convert = ({sent: {id, at}}) => [
      id.toUpperCase(),
      id.replaceAll('-', ''),
      new Date(at).toISOString(),
    ];
    const [recorded, sent] = [0, 5].map(seconds => ({id: randomUUID(), at: ago(seconds)}));
    assert.deepEqual(
      (await replayed(convert, generated('uuid'), posting('sent'), recorded, sent)).seen,
      convert({sent}),
    );
  });

  it('is whole where it holds a time of the same request', async () => {
    const program = async ask => {
      const at = Date.now();
      const name = `${random()}-${at}`;
      return labelled(await ask('POST /', {body: {name, at}}), {name, at});
    };
    assert.match(await assertSteady(mirror, program, generated('name')), /"<name>","at":<at>/);
  });

  it('comes back from a cookie', async () => {
    const program = cart => ask => ask('GET /', {headers: {cookie: `cart=${cart}`}});
    const live = randomUUID();
    const {seen} = await replayed((_body, req) => req.headers.cookie, {}, program, randomUUID(), live);
    assert.equal(seen, `"cart=${live}"`);
  });
});

describe("a time's distance from now", () => {
  const windows = distances => ask => ask.each(...distances.map(seconds => `GET /?from=${ago(seconds)}`));

  for (const [distances, other, options] of [
    [[60, 240], 0, {}],
    [[3600, 86_400], -3600, generated('from')],
  ]) {
    it(`tells ${distances.join(' and ')} seconds ago apart`, async () => {
      const stage = await startStage(counter(), {scope: 'test', ...options});
      await stage.run(windows(distances));
      const {seen, misses} = await stage.replay(windows([...distances.toReversed(), other]));
      assert.deepEqual(seen, ['2', '1', 501]);
      assert.match(misses[0].differences[0], /a time that means something else/);
    });
  }

  it('keeps the order of a poll that was recorded before its time was named', async () => {
    const stage = await startStage(counter(), {scope: 'test'});
    await stage.run(windows([3600, 3601, 3599]));
    const {seen} = await stage.replay(windows([3600, 3600, 3600, 3600]), generated('from'));
    assert.deepEqual(seen, ['1', '2', '3', '3']);
  });

  it('takes a date that does not exist for text', async () => {
    assert.deepEqual(
      await assertSteady(counter, ask => ask.each('GET /?at=2020-99-99T00:00:00Z'), generated('at')),
      ['1'],
    );
  });
});

describe('a value that only looks generated', () => {
  it('misses a PKCE verifier that does not fit its challenge', async () => {
    const login = isBroken => ask => {
      const verifier = random(20);
      const challenge = hash('sha256', isBroken ? 'other' : verifier, 'base64url');
      const form = {
        body: `grant_type=x&code_verifier=${verifier}`,
        headers: {'Content-Type': 'application/x-www-form-urlencoded'},
      };
      return ask.each(`GET /auth?client_id=a&code_challenge=${challenge}`, ['POST /token', form]);
    };
    const stage = await startStage(counter());
    await stage.run(login(false));
    assert.deepEqual((await stage.replay(login(false))).seen, ['1', '2']);
    assert.deepEqual((await stage.replay(login(true))).seen, ['1', 501]);
  });

  it('misses another client_token, and another word as `_`', async () => {
    const program = word => ask => ask.each(['POST /', {body: {client_token: word}}], `GET /?_=${word}`);
    assert.deepEqual((await replayed(() => 'ok', {}, program, 'users', 'orders')).seen, [501, 501]);
  });
});
