const assert = require('node:assert/strict');
const {once} = require('node:events');
const fs = require('node:fs');
const {promisify} = require('node:util');
const grpc = require('@grpc/grpc-js');
const {backendAuthority} = require('../support/backend');
const {afterTest} = require('../support/cleanup');
const {snapshotFiles} = require('../support/files');
const {startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {assertValidSnapshots, onlyEntry, onlySnapshot} = require('../support/snapshots');
const {sleep} = require('../support/waiting');

const method = (name, requestStream, responseStream) => ({
  path: `/demo.Words/${name}`,
  requestStream,
  responseStream,
  requestSerialize: Buffer.from,
  responseSerialize: Buffer.from,
  requestDeserialize: String,
  responseDeserialize: String,
});
const SERVICE = {
  shout: method('Shout', false, false),
  spell: method('Spell', false, true),
  join: method('Join', true, false),
  chat: method('Chat', true, true),
};
const Client = grpc.makeGenericClientConstructor(SERVICE);

async function setUp(tls) {
  const server = new grpc.Server();
  const backend = {calls: 0, stop: () => server.forceShutdown()};
  server.addService(SERVICE, {
    shout({request}, done) {
      const metadata = new grpc.Metadata();
      metadata.set('why', 'because');
      backend.calls++;
      if (request === 'missing') done({code: grpc.status.NOT_FOUND, details: 'no such word', metadata});
      else if (request === 'busy' && backend.calls === 1) done({code: grpc.status.UNAVAILABLE});
      else done(null, request.toUpperCase());
    },
    spell(call) {
      for (const letter of call.request) call.write(letter);
      call.end();
    },
    join: async (call, done) => done(null, (await call.toArray()).join(' ')),
    chat: call => call.on('data', word => call.write(`${word}!`)).on('end', () => call.end()),
  });
  const {cert, key} = backendAuthority().issue('api.test');
  const credentials = tls
    ? grpc.ServerCredentials.createSsl(null, [{cert_chain: Buffer.from(cert), private_key: Buffer.from(key)}])
    : grpc.ServerCredentials.createInsecure();
  const port = await promisify(server.bindAsync).call(server, '127.0.0.1:0', credentials);
  afterTest(backend.stop);
  const upstream = {hosts: {'api.test': '127.0.0.1'}, ca: backendAuthority().info.cert};
  const clientOf = (proxy, options, address = `api.test:${port}`) => {
    if (address.startsWith('api.test')) proxy.intercept();
    const client = new Client(
      address,
      tls ? grpc.credentials.createSsl() : grpc.credentials.createInsecure(),
      options,
    );
    afterTest(() => client.close());
    return client;
  };
  return {backend, port, clientOf, proxy: await startProxy({upstream})};
}

const shout = (client, ...args) => promisify(client.shout).call(client, ...args);

const join = (client, words, pause = 0) =>
  new Promise((resolve, reject) => {
    const call = client.join((error, text) => (error ? reject(error) : resolve(text)));
    (async () => {
      for (const word of words) {
        call.write(word);
        await sleep(pause);
      }
      call.end();
    })();
  });

describe('gRPC', () => {
  for (const tls of [false, true]) {
    it(`replays unary and streaming calls and errors ${tls ? 'over TLS' : 'in clear text'}`, async () => {
      const {backend, proxy, clientOf} = await setUp(tls);
      const check = async client => {
        assert.equal(await shout(client, 'hi'), 'HI');
        assert.deepEqual(await client.spell('abc').toArray(), ['a', 'b', 'c']);
        assert.equal(await join(client, ['a', 'b']), 'a b');
        const {code, details, metadata} = await shout(client, 'missing').catch(error => error);
        assert.deepEqual(
          [code, details, metadata.get('why')],
          [grpc.status.NOT_FOUND, 'no such word', ['because']],
        );
      };
      await check(clientOf(proxy));
      await assertValidSnapshots(proxy);
      const replay = await replayOf(proxy, backend);
      await check(clientOf(replay));
      assert.deepEqual([replay.report().hits, replay.report().warnings], [4, []]);
      await assert.rejects(shout(clientOf(replay), 'new'), {
        code: grpc.status.UNIMPLEMENTED,
        details: /No snapshot for POST/,
      });
    });
  }

  it('works through the reverse proxy', async () => {
    const {backend, proxy, port, clientOf} = await setUp(false);
    await shout(clientOf(proxy), 'hi');
    const replay = await replayOf(proxy, backend, {target: `http://api.test:${port}`});
    assert.equal(await shout(clientOf(replay, {}, new URL(replay.url).host), 'hi'), 'HI');
  });

  it('replays a client that pauses as it streams', async () => {
    const {backend, proxy, clientOf} = await setUp(false);
    assert.equal(await join(clientOf(proxy), ['a', 'b'], 400), 'a b');
    assert.equal(await join(clientOf(await replayOf(proxy, backend)), ['a', 'b'], 400), 'a b');
  });

  it('asks again after UNAVAILABLE', async () => {
    const {proxy, clientOf} = await setUp(false);
    const client = clientOf(proxy);
    await assert.rejects(shout(client, 'busy'), {code: grpc.status.UNAVAILABLE});
    assert.equal(await shout(client, 'busy'), 'BUSY');
  });

  it('stores compressed messages plain, and no credential', async () => {
    const {backend, proxy, clientOf} = await setUp(false);
    const metadata = new grpc.Metadata();
    metadata.set('authorization', 'Bearer made-up-token-123');
    await shout(clientOf(proxy, {'grpc.default_compression_algorithm': 2}), 'squeeze', metadata);
    assert.doesNotMatch(fs.readFileSync(onlySnapshot(proxy), 'utf8'), /made-up-token/);
    assert.equal(
      Buffer.from(onlyEntry(proxy).request.postData.text, 'base64').toString(),
      '\0\0\0\0\x07squeeze',
    );
    assert.equal(await shout(clientOf(await replayOf(proxy, backend)), 'squeeze'), 'SQUEEZE');
  });

  it('passes a bidirectional call through and says so; in replay mode it misses', async () => {
    const {backend, proxy, clientOf} = await setUp(true);
    const call = clientOf(proxy).chat();
    for (const word of ['a', 'b']) {
      call.write(word);
      assert.deepEqual(await once(call, 'data'), [`${word}!`]);
    }
    assert.equal((await once(call.end(), 'status'))[0].code, grpc.status.OK);
    assert.match(proxy.report().warnings[0], /Chat streams both ways at once, so it is passed through/);
    assert.deepEqual(snapshotFiles(proxy.cachePath), []);
    const missed = clientOf(await replayOf(proxy, backend)).chat();
    missed.write('a');
    assert.match((await once(missed, 'error'))[0].details, /streams both ways/);
  });
});
