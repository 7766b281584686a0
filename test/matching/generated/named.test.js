const assert = require('node:assert/strict');
const {randomUUID} = require('node:crypto');
const zlib = require('node:zlib');
const {HttpCachingProxy} = require('../../..');
const {assertFourRuns, PLACES, startStage} = require('../../timeline/support');
const {assertSteady, json, labelled, mirror, random, things} = require('./support');

const generated = (...items) => ({match: {generated: items}});

for (const [place, where] of Object.entries(PLACES)) {
  describe(`match.generated, in ${place}`, () => {
    for (const [item, make] of [
      ['uuid', randomUUID],
      [/t-r[a-z0-9]{13}/, () => `t-${random()}`],
      ['/t-r[a-z0-9]{13}/', () => `t-${random()}`],
    ]) {
      it(`keeps two things apart by ${typeof item} ${item}`, async () => {
        const program = async ask => {
          const [a, b] = [make(), make()];
          const lines = [`PUT /things/${a}`, `PUT /things/${b}`, `DELETE /things/${a}`, `GET /things/${a}`];
          return labelled(await ask.each(...lines, `GET /things/${b}`, 'GET /things'), {a, b});
        };
        const seen = await assertSteady(things, program, {...where, ...generated(item)});
        assert.deepEqual(seen.slice(3), [404, '{"name":"<b>","body":""}', '["<b>"]']);
      });
    }

    it('pairs the things of chains that run side by side', async () => {
      const program = async ask => {
        const [a, b] = [randomUUID(), randomUUID()];
        const chain = (id, body) => ask.each([`PUT /things/${id}`, {body}], `GET /things/${id}`);
        return labelled(await Promise.all([chain(a, 'one'), chain(b, 'two')]), {a, b});
      };
      await assertFourRuns(things, program, {...where, ...generated('uuid')});
    });

    it('follows a named field into later paths and queries', async () => {
      let run = 0;
      const names = ["Zoë O'Neil", 'Annabel', 'Jo & Co/2', 'Mary Jo', 'Bob+Cy', 'Dee "D" Day', 'Eleanor'];
      const program = async ask => {
        const name = names[run++];
        const path = `/things/${encodeURIComponent(name)}`;
        const seen = await ask.each(
          [`PUT ${path}`, {body: {user: {name}}}],
          `GET ${path}?by=${encodeURIComponent(name)}`,
        );
        return [...seen.map(text => JSON.parse(text).name), ...JSON.parse(await ask('GET /things'))].map(
          one => one === name,
        );
      };
      assert.deepEqual(await assertSteady(things, program, {...where, ...generated('user.name')}), [
        true,
        true,
        true,
      ]);
    });
  });
}

describe('match.generated', () => {
  const SPELLINGS = {
    plain: value => value,
    url: encodeURIComponent,
    twice: value => encodeURIComponent(encodeURIComponent(value)),
    json: value => JSON.stringify(JSON.stringify(value)),
    xml: value => value.replaceAll('&', '&amp;'),
    base64: value => Buffer.from(value).toString('base64'),
    cursor: value => Buffer.from(`after:${value}:10`).toString('base64url'),
  };
  for (const [spelling, spell] of Object.entries(SPELLINGS)) {
    it(`gives back the live value in the spelling ${spelling}, in a header and a compressed body`, async () => {
      const handler = () => (req, res) => {
        const text = spell(JSON.parse(req.body).name);
        res.writeHead(200, {'X-Name': text, 'Content-Encoding': 'gzip'}).end(zlib.gzipSync(`is ${text} now`));
      };
      let length = 3;
      const program = async ask => {
        const name = `a&b "${random((length += 3))}"`;
        const {headers, body} = await ask.whole('POST /', {
          body: {name},
          headers: {'Accept-Encoding': 'gzip'},
        });
        return [headers['x-name'] === spell(name), String(zlib.gunzipSync(body)) === `is ${spell(name)} now`];
      };
      assert.deepEqual(await assertSteady(handler, program, generated('name')), [true, true]);
    });
  }

  const BODIES = {
    'a form': value => ({
      body: `a=1&name=${value}`,
      headers: {'Content-Type': 'application/x-www-form-urlencoded'},
    }),
    XML: value => ({body: `<user><name>${value}</name></user>`, headers: {'Content-Type': 'text/xml'}}),
    'JSON without its type': value => ({body: `{"name":"${value}"}`}),
    'a multipart field': value => ({
      body: `--b\r\nContent-Disposition: form-data; name="name"\r\n\r\n${value}\r\n--b--\r\n`,
      headers: {'Content-Type': 'multipart/form-data; boundary=b'},
    }),
  };
  for (const [what, make] of Object.entries(BODIES)) {
    it(`finds a name in ${what}`, async () => {
      const program = async ask => {
        const name = random();
        return labelled(await ask('POST /', make(name)), {name});
      };
      assert.match(await assertSteady(mirror, program, generated('name')), /<name>/);
    });
  }

  it('finds ids that are the names of JSON fields', async () => {
    const program = async ask => {
      const [a, b] = [randomUUID(), randomUUID()];
      return labelled(await ask('POST /', {body: {[a]: 1, [b]: 2}}), {a, b});
    };
    await assertSteady(mirror, program, generated('uuid'));
  });

  for (const [header, item] of [
    ['X-Tenant', 'x-tenant'],
    ['X-Tenant', 'uuid'],
    ['X-Amz-Meta-Run', 'uuid'],
  ]) {
    it(`binds ${header} by ${item}, where it decides the answer`, async () => {
      const handler = () => (req, res) =>
        res.setHeader('Vary', header).end(`of ${req.headers[header.toLowerCase()]}`);
      const program = async ask => {
        const [a, b] = [randomUUID(), randomUUID()];
        return labelled(await ask.each(...[a, b, a].map(id => ['GET /', {headers: {[header]: id}}])), {a, b});
      };
      const seen = await assertSteady(handler, program, {scope: 'test', ...generated(item)});
      assert.deepEqual(seen, ['of <a>', 'of <b>', 'of <a>']);
    });
  }

  it('swaps a short value only in its own field', async () => {
    let id = 7;
    const handler = () => (req, res) => json(res, {id: JSON.parse(req.body).id, count: 7, total: 17});
    const stage = await startStage(handler(), generated('id'));
    const program = ask => ask('POST /', {body: {id: id++}});
    await stage.run(program);
    assert.equal((await stage.replay(program)).seen, '{"id":8,"count":7,"total":17}');
  });

  it('copes with a live value that the recording has for another thing', async () => {
    const stage = await startStage(things(), {scope: 'test', ...generated(/(?<=things\/)\w+/)});
    const program = (a, b) => ask =>
      ask.each(`PUT /things/${a}`, `PUT /things/${b}`, `DELETE /things/${a}`, 'GET /things');
    await stage.run(program('Anna', 'Bert'));
    assert.equal((await stage.replay(program('Cleo', 'Anna'))).seen.at(-1), '["Anna"]');
  });

  it('works on a recording that was made without it', async () => {
    const stage = await startStage(things());
    const program = async ask => {
      const id = randomUUID();
      return labelled(await ask.each(`PUT /things/${id}`, 'GET /things'), {id});
    };
    const {seen} = await stage.run(program);
    assert.deepEqual((await stage.replay(program, generated('uuid'))).seen, seen);
  });

  it('leaves a fixed id its own answer, in any order', async () => {
    const [a, b] = [randomUUID(), randomUUID()];
    const stage = await startStage(
      (req, res) => res.end(req.url.includes(a) ? 'first' : 'second'),
      generated('uuid'),
    );
    await stage.run(ask => ask.each(`GET /${a}`, `GET /${b}`));
    assert.deepEqual((await stage.replay(ask => ask.each(`GET /${b}`, `GET /${a}`))).seen, [
      'second',
      'first',
    ]);
  });

  it('never takes an id that the backend handed out for another', async () => {
    const [a, b] = [randomUUID(), randomUUID()];
    const stage = await startStage(
      (req, res) => json(res, req.url === '/' ? [a, b] : 'found'),
      generated('uuid'),
    );
    await stage.run(ask => ask.each('GET /', `GET /things/${a}`));
    const {misses} = await stage.replay(ask =>
      ask.each('GET /', `GET /things/${b}`, `GET /things/${randomUUID()}`),
    );
    assert.equal(misses.length, 2);
  });

  it('misses where the program mixes up its things, or makes one more', async () => {
    const stage = await startStage(things(), {scope: 'test', ...generated('uuid')});
    const program = last => ask => {
      const ids = [randomUUID(), randomUUID(), randomUUID()];
      return ask.each(`PUT /things/${ids[0]}`, `PUT /things/${ids[1]}`, last(ids));
    };
    await stage.run(program(([a]) => `DELETE /things/${a}`));
    for (const last of [([, b]) => `DELETE /things/${b}`, ([, , c]) => `PUT /things/${c}`])
      assert.equal((await stage.replay(program(last))).misses.length, 1);
  });

  it('starts afresh in each scope', async () => {
    const program = async (ask, proxy) => {
      const seen = [];
      for (const scope of ['one', 'two', 'one']) {
        proxy.scope(scope);
        const id = randomUUID();
        seen.push(labelled(await ask(`PUT /things/${id}`), {id}));
      }
      return seen;
    };
    const stage = await startStage(things(), generated('uuid'));
    const {seen} = await stage.run(program);
    assert.deepEqual((await stage.replay(program)).seen, seen);
  });

  it('puts a value into an event that was waiting for its write', async () => {
    const handler = () => {
      let stream;
      return (req, res) => {
        if (req.method === 'GET')
          return (stream = res.writeHead(200, {'Content-Type': 'text/event-stream'})).write(': hi\n\n');
        setTimeout(() => stream.end(`data: ${req.body}\n\n`), 30);
        res.end('sent');
      };
    };
    const program = async ask => {
      const id = randomUUID();
      const stream = await ask.open('GET /events');
      await new Promise(resolve => setTimeout(resolve, 40));
      await ask('POST /send', {body: id});
      return labelled((await stream.toArray()).join(''), {id});
    };
    assert.match(await assertFourRuns(handler, program, generated('uuid')), /data: <id>/);
  });

  it('warns where binary data cannot take the live value', async () => {
    const stage = await startStage(
      (req, res) => res.end(`\0\u0001${JSON.parse(req.body).name}`),
      generated('name'),
    );
    const program = name => ask => ask('POST /', {body: {name}});
    await stage.run(program('Annabel'));
    assert.equal((await stage.replay(program('Eleanor'))).seen, '\0\u0001Eleanor');
    assert.match((await stage.replay(program('Bernadette'))).warnings.join(), /another length/);
  });

  it('names what is wrong with the option', () => {
    const make = list => () => new HttpCachingProxy({cachePath: 'unused', match: {generated: list}});
    for (const list of ['uuid', [7], ['']]) assert.throws(make(list), /"match.generated".*a list of kinds/);
    assert.throws(make(['/(/']), /"match.generated" has a broken pattern/);
  });
});
