const assert = require('node:assert/strict');
const {randomInt, randomUUID} = require('node:crypto');
const fs = require('node:fs');
const {snapshotFiles} = require('../../support/files');
const {assertFourRuns, counter, PLACES, startStage} = require('../../timeline/support');
const {assertSteady, json, labelled, mirror, random} = require('./support');

const call = (id, method, ...params) => ({jsonrpc: '2.0', id, method, params});

/** A total that `add` raises. Each result has an id of its own, which is data. */
function rpcServer(send = json) {
  let total = 0;
  const answer = ({id, method, params}) => {
    if (method === 'add') total += params[0];
    return {result: {id: 1, value: method === 'getName' ? 'name' : total}, id, jsonrpc: '2.0'};
  };
  return (req, res) => {
    const sent = JSON.parse(req.body);
    send(res, Array.isArray(sent) ? sent.map(answer).reverse() : answer(sent));
  };
}

/** Sends each list of methods as a batch and each lone one by itself, and finds the results by their ids. */
const rpcProgram =
  (nextId, ...requests) =>
  async ask => {
    const results = [];
    for (const request of requests) {
      const calls = [request].flat().map(method => call(nextId(), method, ...(method === 'add' ? [5] : [])));
      const text = await ask('POST /rpc', {body: Array.isArray(request) ? calls : calls[0]});
      if (typeof text === 'number') return text;
      const replies = [JSON.parse(text.replace(/^data: /, ''))].flat();
      for (const {id} of calls)
        results.push(Object.values(replies.find(reply => reply.id === id).result).join(' '));
    }
    return results;
  };

const counting =
  (from = 1) =>
  () =>
    from++;

for (const [place, where] of Object.entries(PLACES)) {
  describe(`values that a protocol says are generated, in ${place}`, () => {
    for (const [kind, nextId] of Object.entries({
      counted: counting(),
      random: () => randomInt(1e9),
      text: randomUUID,
    })) {
      it(`gives JSON-RPC replies the live ids: ${kind}`, async () => {
        const program = rpcProgram(nextId, 'get', 'get', 'add', ['get', 'getName'], 'add', 'get');
        const seen = await assertSteady(rpcServer, program, where);
        assert.deepEqual(seen, ['1 0', '1 0', '1 5', '1 5', '1 name', '1 10', '1 10']);
      });
    }

    it('answers JSON-RPC calls that come in other batches than they did', async () => {
      const stage = await startStage(rpcServer(), where);
      await stage.run(
        rpcProgram(counting(), ['get', 'getName'], ['add', 'getName'], ['getName', 'get'], 'add', 'get'),
      );
      for (const again of ['run', 'replay']) {
        const {seen, calls, warnings} = await stage[again](
          rpcProgram(counting(), 'get', 'add', 'get', 'getName', ['add'], ['get']),
        );
        assert.deepEqual([seen, calls, warnings], [['1 0', '1 5', '1 5', '1 name', '1 10', '1 10'], 0, []]);
      }
      assert.equal((await stage.replay(rpcProgram(counting(), ['get', 'getOther']))).misses.length, 1);
    });

    it('gives a JSON-RPC read its answer from before or after the write in its batch', async () => {
      const [batched, single] = [
        [
          ['get', 'add', 'get'],
          ['add', 'get'],
        ],
        ['get', 'add', 'get', 'add', 'get'],
      ];
      for (const [recorded, live] of [
        [batched, single],
        [single, batched],
      ]) {
        const stage = await startStage(rpcServer(), where);
        await stage.run(rpcProgram(counting(), ...recorded));
        const {seen, warnings} = await stage.replay(rpcProgram(counting(), ...live));
        assert.deepEqual([seen, warnings], [['1 0', '1 5', '1 5', '1 10', '1 10'], []]);
      }
    });

    it('keeps two requests with their own client tokens two writes', async () => {
      const program = async ask => {
        const [a, b] = [random(), random()];
        return labelled(
          await ask.each(...[a, b, b].map(ClientToken => ['POST /run', {body: {ClientToken}}])),
          {a, b},
        );
      };
      const seen = await assertSteady(mirror, program, where);
      assert.deepEqual(
        seen.map(text => text.replace(/ .*"(<.>)".*/, '$1')),
        ['1<a>', '2<b>', '3<b>'],
      );
    });

    it('gives back an idempotency key, also in later answers', async () => {
      const handler = () => {
        const keys = [];
        return (req, res) => {
          if (req.method === 'POST') keys.push(req.headers['idempotency-key']);
          json(res, keys);
        };
      };
      const program = async ask => {
        const [a, b] = [randomUUID(), randomUUID()];
        const posts = [a, b].map(key => ['POST /orders', {headers: {'Idempotency-Key': key}}]);
        return labelled(await ask.each(...posts, `GET /orders?key=${b}`), {a, b});
      };
      assert.equal((await assertSteady(handler, program, where)).at(-1), '["<a>","<b>"]');
    });

    it('gives back correlation headers, also to requests that come at once', async () => {
      const handler = () => (req, res) => {
        const trace = req.headers.traceparent.split('-')[1];
        setTimeout(
          () => res.setHeader('X-Request-Id', req.headers['x-request-id']).end(`trace ${trace}`),
          10,
        );
      };
      let count = 0;
      const one = async ask => {
        const [id, trace] = [String(++count), random(15)].map(text => text.replace('r', 'a'));
        const headers = {'X-Request-Id': id, traceparent: `00-${trace}-${'1'.repeat(16)}-01`};
        const answer = await ask.whole('GET /', {headers});
        return [answer.headers['x-request-id'] === id, answer.text === `trace ${trace}`];
      };
      const program = async ask => [await Promise.all([one(ask), one(ask)]), await one(ask)].flat(2);
      assert.deepEqual(await assertSteady(handler, program, where), Array(6).fill(true));
    });
  });
}

describe('values that a protocol says are generated', () => {
  it('gives a JSON-RPC reply in an event stream the live id', async () => {
    const inStream = (res, reply) =>
      res.setHeader('Content-Type', 'text/event-stream').end(`data: ${JSON.stringify(reply)}\n\n`);
    await assertSteady(() => rpcServer(inStream), rpcProgram(counting(), 'add', 'get'));
  });

  it("keeps the first release's answer for each JSON-RPC id", async () => {
    const stage = await startStage(counter(), {scope: 'test'});
    const post = id => ['POST /rpc', {body: call(id, 'get')}];
    await stage.run(ask => ask.each(post(1), post(2)));
    const [file] = snapshotFiles(stage.cachePath);
    const har = JSON.parse(fs.readFileSync(file, 'utf8'));
    for (const entry of har.log.entries) delete entry._steps;
    fs.writeFileSync(file, JSON.stringify(har));
    const {seen, misses} = await stage.replay(ask => ask.each(post(2), post(1), post(3)));
    assert.deepEqual([seen.slice(0, 2), misses.length], [['2', '1'], 1]);
  });

  const QUERIES = {
    SigV4: () =>
      `X-Amz-Credential=AKIA${random()}&X-Amz-Date=2020${randomInt(1000, 9999)}T000000Z&X-Amz-Signature=${random(31)}`,
    'Azure SAS': () => `sv=2024-05-04&se=${randomInt(2030, 9000)}-01-01&sp=r&sig=${random(20)}`,
    'OAuth 1': () =>
      `oauth_nonce=${random()}&oauth_timestamp=${randomInt(1e6)}&oauth_signature=${random(12)}`,
    'socket.io': () => `EIO=4&transport=polling&t=${random(3)}`,
    jQuery: () => `_=${Math.random()}`,
  };
  for (const [name, make] of Object.entries(QUERIES)) {
    it(`matches a query of ${name}, and no other object's`, async () => {
      const program = ask => ask.each(`GET /a?v=1&${make()}`, `GET /a?v=2&${make()}`, `GET /a?v=1&${make()}`);
      assert.deepEqual(await assertSteady(counter, program), ['1', '2', '3']);
      const stage = await startStage(counter());
      await stage.run(program);
      assert.equal((await stage.replay(ask => ask(`GET /a?v=3&${make()}`))).misses.length, 1);
    });
  }

  it('takes neither `t` nor `state` for generated elsewhere', async () => {
    const stage = await startStage(counter());
    await stage.run(ask => ask.each('GET /?t=abcdefgh', 'GET /?state=opened', 'GET /?nocache=true'));
    const {misses} = await stage.replay(ask =>
      ask.each('GET /?t=hgfedcba', 'GET /?state=closed', 'GET /?nocache=false'),
    );
    assert.equal(misses.length, 3);
  });

  it('counts a nonce in a SOAP body, and not one in its header', async () => {
    const envelope = inBody => ({
      body: `<s:Envelope><s:Header><w:Security><w:Nonce>${random()}</w:Nonce></w:Security></s:Header><s:Body><Add><Nonce>${inBody}</Nonce></Add></s:Body></s:Envelope>`,
    });
    const stage = await startStage(counter());
    await stage.run(ask => ask('POST /', envelope('a')));
    const {seen, misses} = await stage.replay(ask =>
      ask.each(['POST /', envelope('a')], ['POST /', envelope('b')]),
    );
    assert.deepEqual([seen[0], misses.length], ['1', 1]);
  });

  it("carries OAuth's state through a login", async () => {
    const handler = () => {
      let state;
      return (req, res) => {
        state ??= new URL(req.url, 'http://a').searchParams.get('state');
        res.end(req.url === '/login' ? `/back?code=abc&state=${state}` : 'ok');
      };
    };
    const program = async ask => {
      const state = random();
      const form = {'Content-Type': 'application/x-www-form-urlencoded'};
      const seen = await ask.each(
        `GET /auth?client_id=app&response_type=code&state=${state}&nonce=${random()}&code_challenge=${random()}`,
        'POST /login',
        [
          'POST /token',
          {body: `grant_type=authorization_code&code=abc&code_verifier=${random()}`, headers: form},
        ],
      );
      return labelled(seen, {state});
    };
    assert.deepEqual(await assertSteady(handler, program), ['ok', '/back?code=abc&state=<state>', 'ok']);
  });

  it('warns when a retry no longer repeats its idempotency key', async () => {
    const stage = await startStage(counter());
    const program =
      (...keys) =>
      ask =>
        ask.each(...keys.map(key => ['POST /', {headers: {'Idempotency-Key': key}}]));
    await stage.run(program('first-key', 'first-key'));
    assert.deepEqual((await stage.replay(program('other-key', 'other-key'))).warnings, []);
    assert.match(
      (await stage.replay(program('other-key', 'third-key'))).warnings.join(),
      /does not repeat its idempotency key/,
    );
  });

  it('gives the live id to a reply that comes in the stream of another request', async () => {
    const handler = () => {
      let stream;
      return (req, res) => {
        if (req.method === 'GET')
          return (stream = res.writeHead(200, {'Content-Type': 'text/event-stream'})).write(': hi\n\n');
        setTimeout(
          () => stream.end(`data: {"jsonrpc":"2.0","id":${JSON.parse(req.body).id},"result":1}\n\n`),
          30,
        );
        res.end('accepted');
      };
    };
    const nextId = counting();
    const program = async ask => {
      const id = nextId();
      const stream = await ask.open('GET /sse');
      await new Promise(resolve => setTimeout(resolve, 40));
      await ask('POST /messages', {body: call(id, 'tools/call')});
      return (await stream.toArray()).join('').includes(`"id":${id},`);
    };
    assert.equal(await assertFourRuns(handler, program), true);
  });
});
