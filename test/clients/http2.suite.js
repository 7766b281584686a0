const assert = require('node:assert/strict');
const {text} = require('node:stream/consumers');
const {launch} = require('../support/cli');
const {startVersionedBackend} = require('../support/http2');
const {startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {recordThenReplay} = require('./support/record-replay');
const {requireCommand} = require('./support/tools');

const echo = async (req, res) => res.end(`${await text(req)} over ${req.httpVersion}`);
const curl = (...args) => [
  requireCommand('curl'),
  '-q',
  '-sS',
  '-d',
  'hi',
  '-w',
  ', got by %{http_version}',
  ...args,
];

describe('curl', () => {
  for (const [speaks, secure, option, expected] of [
    ['both', true, '--http2', 'hi over 2.0, got by 2'],
    ['http1', true, '--http2', 'hi over 1.1, got by 2'],
    ['http2', true, '--http1.1', 'hi over 2.0, got by 1.1'],
    ['http1', false, '--http2', 'hi over 1.1, got by 1.1'],
  ]) {
    it(`${option} records and replays a ${secure ? 'TLS' : 'clear-text'} backend that speaks ${speaks}`, async () => {
      const backend = await startVersionedBackend(echo, {speaks, secure});
      const outputs = await recordThenReplay(backend, run => run(curl(option, backend.url)));
      assert.deepEqual(outputs, {recorded: expected, replayed: expected});
    });
  }

  for (const [way, argumentsFor] of Object.entries({
    target: proxy => [proxy.url],
    '--proxytunnel': (proxy, url) => ['--proxytunnel', '--proxy', proxy.url, url],
  })) {
    it(`--http2-prior-knowledge records and replays through ${way}`, async () => {
      const backend = await startVersionedBackend(echo, {secure: false});
      const check = async proxy => {
        const [command, ...args] = curl('--http2-prior-knowledge', ...argumentsFor(proxy, backend.url));
        const {stdout, stderr} = await launch(command, args).ended;
        assert.equal(stdout, 'hi over 2.0, got by 2', stderr);
      };
      const proxy = await startProxy({target: backend.url, upstream: backend.upstream});
      await check(proxy);
      await check(await replayOf(proxy, backend, {target: backend.url}));
    });
  }
});
