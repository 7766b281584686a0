const assert = require('node:assert/strict');
const diagnostics = require('node:diagnostics_channel');
const {once} = require('node:events');
const net = require('node:net');
const {setImmediate: nextTurn} = require('node:timers/promises');
const {afterTest} = require('../support/cleanup');
const {filesIn} = require('../support/files');
const {startProxy} = require('../support/proxy');
const {seeded} = require('../support/random');
const {frame, headersFrame, PREFACE} = require('../support/raw-http2');
const {forbidLeakedSockets} = require('../support/resources');
const {until} = require('../support/waiting');
const {latin1, message} = require('../support/wire');

const counted = text => String.fromCharCode(text.length) + text;
const reply = code => `\x05${String.fromCharCode(code)}\0\x01\0\0\0\0\0\0`;
const GREETING = '\x05\x01\0';
const GET = message(['GET /path HTTP/1.1']);
const CONNECT = message(['CONNECT api.test:80 HTTP/1.1']);
const toName = name => `\x05\x01\0\x03${counted(name)}\0\x50`;

/** A proxy in replay mode. Every way out asks `localAddress` first, so a broken promise would still dial nothing. */
async function startSealedProxy(options) {
  let [waysOut, sockets] = [0, 0];
  const localAddress = () => {
    waysOut++;
    throw new Error('replay mode tried to connect');
  };
  const proxy = await startProxy({mode: 'replay', upstream: {localAddress}, ...options});
  const onSocket = () => sockets++;
  diagnostics.subscribe('net.client.socket', onSocket);
  afterTest(() => diagnostics.unsubscribe('net.client.socket', onSocket));

  /** Sends `bytes` in random pieces, ends, and resolves with all that came back once the proxy has hung up. */
  async function talk(random, bytes) {
    const socket = net.connect({port: new URL(proxy.url).port, host: '127.0.0.1', noDelay: true});
    sockets--;
    let received = '';
    const closed = new Promise(resolve => socket.on('close', resolve));
    await once(
      socket.on('data', chunk => (received += latin1(chunk))).on('error', () => {}),
      'connect',
    );
    for (let at = 0; at < bytes.length && socket.writable; await nextTurn())
      socket.write(bytes.slice(at, (at += 1 + random.below(random.pick([3, 20, 500])))), 'latin1');
    socket.end();
    await closed;
    return received;
  }

  async function assertUnharmed() {
    await until(() => proxy.connections().length === 0);
    assert.deepEqual({waysOut, sockets}, {waysOut: 0, sockets: 0});
    await proxy.stop();
    assert.deepEqual(
      filesIn(proxy.cachePath).filter(file => !/\.local|\.git/.test(file)),
      [],
    );
  }
  return {proxy, talk, assertUnharmed};
}

function mutate(random, text) {
  for (let edits = 1 + random.below(3); edits > 0; edits--) {
    const at = random.below(text.length);
    const inserted = random.pick([
      latin1(random.bytes(1)),
      latin1(random.bytes(6)),
      '',
      '\0',
      '\xff',
      '\r\n',
      ' ',
    ]);
    text = text.slice(0, at) + inserted + text.slice(at + random.pick([0, 1, 1, 1, 4, text.length]));
  }
  return text;
}

describe('fuzzing SOCKS', () => {
  forbidLeakedSockets();

  it('reads any valid handshake, however it is cut up', async () => {
    const random = seeded(1);
    const {proxy, talk, assertUnharmed} = await startSealedProxy();
    for (let round = 0; round < 100; round++) {
      const [v4, v6, port] = [random.bytes(4), random.bytes(16), random.bytes(2)];
      const name = `${'a'.repeat(1 + random.below(250))}.test`;
      const [address, host] = random.pick([
        [`\x01${latin1(v4)}`, v4.join('.')],
        [`\x04${latin1(v6)}`, `[${v6.toString('hex').match(/..../g).join(':')}]`],
        [`\x03${counted(name)}`, name],
      ]);
      const text = () => counted(latin1(random.bytes(random.pick([0, 5, 255]))));
      const [greeting, admission] = random.pick([
        [`\x05${counted(random.shuffle(['\0', '\x01', '\x02', '\x80']).join(''))}`, '\x05\0'],
        [`\x05\x01\x02\x01${text()}${text()}`, '\x05\x02\x01\0'],
      ]);
      const exchange = proxy.waitFor();
      const received = await talk(random, `${greeting}\x05\x01\0${address}${latin1(port)}${GET}`);
      assert.ok(received.startsWith(`${admission}${reply(0)}HTTP/1.1 501 `), JSON.stringify(received));
      assert.equal((await exchange).url, new URL(`http://${host}:${port.readUInt16BE()}/path`).href);
    }
    await assertUnharmed();
  });

  it('answers a damaged handshake in SOCKS, and hangs up', async () => {
    const random = seeded(2);
    const {talk, assertUnharmed} = await startSealedProxy();
    const codes = new Set();
    for (let round = 0; round < 300; round++) {
      const sent =
        GREETING + mutate(random, random.pick([toName('api.test'), '\x05\x01\0\x01\x7f\0\0\x01\0\x50']));
      const received = await talk(random, sent + random.pick(['', GET]));
      const code = received.charCodeAt(3);
      assert.equal(received.slice(0, 12), `\x05\0${reply(code)}`, JSON.stringify(sent));
      if (code !== 0) assert.equal(received.length, 12);
      codes.add(code);
    }
    assert.deepEqual(codes, new Set([0, 1, 7, 8]));
    await assertUnharmed();
  });

  it('admits nobody whose password is damaged', async () => {
    const random = seeded(3);
    const {talk, assertUnharmed} = await startSealedProxy({auth: 'me:pass'});
    const credentials = counted('me') + counted('pass');
    for (let round = 0; round < 200; round++) {
      const login = round === 0 ? `\x01\x02\x01${credentials}` : mutate(random, `\x01\x02\x01${credentials}`);
      const received = await talk(random, `\x05${login}${toName('api.test')}${GET}`);
      if (round === 0) assert.match(received, /HTTP\/1\.1 501/);
      if (!login.includes(credentials)) assert.ok(!received.includes(reply(0)), JSON.stringify(login));
    }
    await assertUnharmed();
  });

  it('refuses a name that a URL parser would read as another', async () => {
    const {talk, assertUnharmed} = await startSealedProxy();
    for (const name of [
      '',
      '@api.test',
      '/api.test',
      '\\api.test',
      'api\t.test',
      'api.test#',
      'api.test:1',
      '../..',
    ])
      assert.equal(await talk(seeded(4), GREETING + toName(name)), `\x05\0${reply(1)}`, name);
    await assertUnharmed();
  });
});

describe("fuzzing a connection's first bytes", () => {
  forbidLeakedSockets();
  const HTTP2_GET = {':method': 'GET', ':scheme': 'http', ':authority': 'api.test', ':path': '/'};
  const STARTS = [
    GET,
    message(['POST http://api.test/ HTTP/1.1', 'Transfer-Encoding: chunked'], '2\r\nok\r\n0\r\n\r\n'),
    CONNECT + GET,
    PREFACE + frame('settings', 0, 0) + headersFrame(1, HTTP2_GET, {end: true}),
    '\x16\x03\x01\0\x08\x01\0\0\x04\x03\x03\0\0',
    GREETING + toName('api.test') + GET,
    '\x04\x01\0\x50\x7f\0\0\x01\0',
    'SSH-2.0-client\r\n',
  ];

  for (const [i, [where, opening, granted]] of [
    ['on the port', '', ''],
    ['after CONNECT', CONNECT, 'HTTP/1.1 200 Connection established\r\n\r\n'],
    ['after SOCKS', GREETING + toName('api.test'), `\x05\0${reply(0)}`],
  ].entries()) {
    it(`ends every damaged start ${where}, and still knows HTTP in any pieces`, async () => {
      const random = seeded(10 + i);
      const {talk, assertUnharmed} = await startSealedProxy();
      const rounds = Array.from({length: 200}, async (_, round) => {
        const sent = round % 8 ? mutate(random, random.pick(STARTS)) : latin1(random.bytes(random.below(64)));
        const received = await talk(seeded(round), opening + sent);
        assert.ok(received.startsWith(granted), JSON.stringify({sent, received}));
        assert.doesNotMatch(received, /x-hcp-error: upstream/, JSON.stringify(sent));
      });
      await Promise.all(rounds);
      for (const method of ['GET', 'PUT', 'PROPFIND', 'M-SEARCH', 'PURGE']) {
        const received = await talk(random, opening + message([`${method} http://api.test/ HTTP/1.1`]));
        assert.ok(received.startsWith(`${granted}HTTP/1.1 501 `), received);
      }
      await assertUnharmed();
    });
  }
});
