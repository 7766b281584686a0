const assert = require('node:assert/strict');
const {once} = require('node:events');
const fs = require('node:fs');
const {setTimeout: sleep} = require('node:timers/promises');
const grpc = require('@grpc/grpc-js');
const {backendAuthority} = require('../../support/backend');
const {afterTest} = require('../../support/cleanup');
const {folderWith, hcp, nodeScript} = require('../../support/cli');
const {snapshotFiles} = require('../../support/files');
const {WORDS, WordsClient} = require('../../support/grpc');
const {startProxy} = require('../../support/proxy');
const {replayOf} = require('../../support/replay');
const {allow, until} = require('../../support/waiting');
const {assertValidSnapshots, onlyEntry, onlySnapshot} = require('../../support/snapshots');

const metadataOf = fields => grpc.Metadata.fromHttp2Headers(fields);
const FAILURE = {code: grpc.status.NOT_FOUND, details: 'no such wörd: 100%'};

const HANDLERS = {
  shout(call, done) {
    if (call.request === 'fail') return done({...FAILURE, metadata: metadataOf({why: 'gone'})});
    done(null, call.request.toUpperCase(), metadataOf({'sum-bin': 'AAH/'}));
  },
  spell(call) {
    for (const letter of call.request.trim()) call.write(letter);
    call.end();
  },
  join: (call, done) => call.toArray().then(words => done(null, words.join('+')), done),
  chat: call => call.on('data', word => call.write(`re: ${word}`)).on('end', () => call.end()),
};

async function startService({secure = false, handlers} = {}) {
  const server = new grpc.Server();
  server.addService(WORDS, {...HANDLERS, ...handlers});
  const {key, cert} = backendAuthority().issue('grpc.test');
  const credentials = secure
    ? grpc.ServerCredentials.createSsl(null, [{private_key: Buffer.from(key), cert_chain: Buffer.from(cert)}])
    : grpc.ServerCredentials.createInsecure();
  const port = await new Promise((resolve, reject) =>
    server.bindAsync('127.0.0.1:0', credentials, (error, bound) => (error ? reject(error) : resolve(bound))),
  );
  const stop = () => server.forceShutdown();
  afterTest(stop);
  const address = `grpc.test:${port}`;
  const upstream = {hosts: {'grpc.test': '127.0.0.1'}, ca: backendAuthority().info.cert};
  return {secure, address, url: `${secure ? 'https' : 'http'}://${address}`, upstream, stop};
}

function clientAt(address, secure, options) {
  const credentials = secure ? grpc.credentials.createSsl() : grpc.credentials.createInsecure();
  const client = new WordsClient(address, credentials, {'grpc.use_local_subchannel_pool': 1, ...options});
  afterTest(() => client.close());
  return client;
}

const WAYS_IN = {
  'intercept()': (proxy, {address, secure}, options) => (
    proxy.intercept(),
    clientAt(address, secure, options)
  ),
  target: (proxy, service, options) => clientAt(new URL(proxy.url).host, false, options),
};

const shout = (client, word, fields = {}) =>
  new Promise((resolve, reject) => {
    let text;
    client
      .shout(word, metadataOf(fields), (error, answer) => (error ? reject(error) : (text = answer)))
      .on('status', ({metadata}) => resolve({text, metadata}));
  });

const join = (client, words, pause = 0) =>
  new Promise((resolve, reject) => {
    const call = client.join((error, answer) => (error ? reject(error) : resolve(answer)));
    void (async () => {
      for (const word of words) await sleep(pause, call.write(word));
      call.end();
    })();
  });

/** Runs `use(client, proxy)` while recording, and again in each of `modes` with the service stopped. */
async function recordThenReplay(service, use, {way = 'intercept()', channel, modes = ['replay']} = {}) {
  const target = way === 'target' ? service.url : undefined;
  let proxy = await startProxy({target, upstream: service.upstream});
  await use(WAYS_IN[way](proxy, service, channel), proxy);
  for (const mode of modes) {
    proxy = await replayOf(proxy, service, {target, mode, upstream: service.upstream});
    await use(WAYS_IN[way](proxy, service, channel), proxy);
  }
  return proxy;
}

describe('gRPC', () => {
  for (const secure of [false, true]) {
    const over = secure ? 'TLS' : 'clear text';
    for (const way of Object.keys(WAYS_IN)) {
      it(`replays calls and errors over ${over}, through ${way}`, async () => {
        const proxy = await recordThenReplay(
          await startService({secure}),
          async client => {
            const {text, metadata} = await shout(client, 'hi');
            assert.deepEqual([text, metadata.get('sum-bin')], ['HI', [Buffer.from([0, 1, 255])]]);
            assert.deepEqual(await client.spell('abc').toArray(), ['a', 'b', 'c']);
            assert.deepEqual(await client.spell(' ').toArray(), []);
            assert.equal(await join(client, ['a', 'b']), 'a+b');
            assert.equal(await join(client, []), '');
            const {code, details, metadata: why} = await shout(client, 'fail').catch(error => error);
            assert.deepEqual([{code, details}, why.get('why')], [FAILURE, ['gone']]);
          },
          {way},
        );
        await assertValidSnapshots(proxy);
        assert.deepEqual([proxy.report().hits, proxy.report().warnings], [6, []]);
      });
    }

    it(`replays over ${over} under hcp run`, async () => {
      const service = await startService({secure});
      const cwd = folderWith({'hcp.config.json': {upstream: service.upstream}});
      const script = nodeScript(
        `const {credentials} = require(process.argv[1]);
        const {WordsClient} = require(process.argv[2]);
        new WordsClient('${service.address}', credentials.${secure ? 'createSsl' : 'createInsecure'}())
          .shout('hi', (error, text) => console.log(error ?? text));`,
        require.resolve('@grpc/grpc-js'),
        require.resolve('../../support/grpc'),
      );
      for (const mode of ['auto', 'replay']) {
        const {code, stdout, stderr} = await hcp(['run', '--mode', mode, ...script], {cwd});
        assert.deepEqual([code, stdout], [0, 'HI\n'], stderr);
        service.stop();
      }
    });
  }

  it('replays a client stream with long pauses', async () => {
    const use = async client => assert.equal(await join(client, ['a', 'b'], 400), 'a+b');
    await recordThenReplay(await startService(), use, {modes: ['replay', 'auto']});
  });

  it('replays an error that follows messages', async () => {
    const spell = call => call.write('a', () => call.emit('error', FAILURE));
    await recordThenReplay(await startService({handlers: {spell}}), async client => {
      const letters = [];
      const [{code}] = await once(
        client.spell('ab').on('data', letter => letters.push(letter)),
        'error',
      );
      assert.deepEqual([letters, code], [['a'], FAILURE.code]);
    });
  });

  it('asks again after UNAVAILABLE', async () => {
    let calls = 0;
    const flaky = (call, done) => (calls++ ? done(null, 'up') : done({code: grpc.status.UNAVAILABLE}));
    const service = await startService({handlers: {shout: flaky}});
    const client = WAYS_IN['intercept()'](await startProxy({upstream: service.upstream}), service);
    await assert.rejects(shout(client, 'hi'), {code: grpc.status.UNAVAILABLE});
    assert.equal((await shout(client, 'hi')).text, 'up');
    assert.equal(calls, 2);
  });

  it('matches compressed messages by their content', async () => {
    const use = async client => {
      for (const word of ['one', 'two']) assert.equal((await shout(client, word)).text, word.toUpperCase());
    };
    const service = await startService();
    const channel = {'grpc.default_compression_algorithm': grpc.compressionAlgorithms.gzip};
    await use(WAYS_IN['intercept()'](await recordThenReplay(service, use, {channel}), service));
  });

  it('stores a compressed message plain', async () => {
    const channel = {'grpc.default_compression_algorithm': grpc.compressionAlgorithms.gzip};
    const proxy = await recordThenReplay(await startService(), client => shout(client, 'squeeze'), {channel});
    assert.equal(atob(onlyEntry(proxy).request.postData.text), '\0\0\0\0\x07squeeze');
  });

  it('keeps credentials in metadata out of the snapshot', async () => {
    let token = 'first-0123456789abcdef';
    const proxy = await recordThenReplay(await startService(), async client => {
      assert.equal((await shout(client, 'hi', {authorization: `Bearer ${token}`})).text, 'HI');
      token = 'other-0123456789abcdef';
    });
    assert.doesNotMatch(fs.readFileSync(onlySnapshot(proxy), 'utf8'), /0123456789abcdef/);
    assert.ok(onlyEntry(proxy).request.headers.some(({name}) => name === 'authorization'));
  });

  it("explains a miss in the client's error", async () => {
    const service = await startService();
    const proxy = await recordThenReplay(service, client => shout(client, 'hi'));
    await assert.rejects(shout(WAYS_IN['intercept()'](proxy, service), 'ho'), {
      code: grpc.status.UNIMPLEMENTED,
      details: /No snapshot for POST \S+\/test\.Words\/Shout/,
    });
  });

  for (const [who, greeting] of [
    ['client', []],
    ['server', ['hello']],
  ]) {
    it(`passes a two-way call through when the ${who} speaks first, and misses it in replay`, async () => {
      const chat = call => (greeting.forEach(word => call.write(word)), HANDLERS.chat(call));
      const service = await startService({handlers: {chat}});
      const proxy = await startProxy({upstream: service.upstream});
      const call = WAYS_IN['intercept()'](proxy, service).chat();
      for (const word of greeting) assert.deepEqual(await once(call, 'data'), [word]);
      for (const word of ['a', 'b']) {
        call.write(word);
        assert.deepEqual(await once(call, 'data'), [`re: ${word}`]);
      }
      assert.equal((await once(call.end(), 'status'))[0].code, grpc.status.OK);
      assert.match(proxy.report().warnings.join(), /streams both ways at once/);
      assert.deepEqual(snapshotFiles(proxy.cachePath), []);

      const missed = WAYS_IN['intercept()'](await replayOf(proxy, service), service).chat();
      missed.write('a');
      assert.match((await once(missed, 'error'))[0].details, /both ways at once is not recorded/);
    });
  }

  for (const [name, optionsWith] of [
    ['match.normalize', normalize => ({match: {normalize}})],
    ['sequence', sequence => ({sequence})],
  ]) {
    it(`cancels a call that the backend already has if ${name} fails`, async () => {
      let atBackend;
      const refuse = () => {
        if (atBackend) throw new Error('refused by the test');
      };
      const unanswered = call => (atBackend = call.resume());
      const service = await startService({handlers: {join: unanswered}});
      const proxy = await startProxy({upstream: service.upstream, ...optionsWith(refuse)});
      const client = WAYS_IN['intercept()'](proxy, service);
      let call;
      const failure = new Promise(resolve => (call = client.join(resolve)));
      call.write('a');
      await until(() => atBackend);
      call.end();
      assert.match((await failure).details, /refused by the test/);
      await until(() => atBackend.cancelled);
    });
  }

  for (const pause of [50, 500]) {
    it(`does not record a client stream that is cancelled after ${pause} ms`, async () => {
      const service = await startService();
      const proxy = await startProxy({upstream: service.upstream});
      const client = WAYS_IN['intercept()'](proxy, service);
      await new Promise(resolve => client.waitForReady(Infinity, resolve));
      const call = client.join(() => {});
      call.write('a');
      await allow(pause);
      call.cancel();
      await once(proxy, 'exchange');
      await sleep(100);
      await proxy.stop();
      assert.deepEqual(snapshotFiles(proxy.cachePath), []);
    });
  }
});
