const assert = require('node:assert/strict');
const {X509Certificate} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const runners = require('../../examples/runners');
const {startBackend} = require('../support/backend');
const {launch} = require('../support/cli');
const {filesIn, snapshotFiles, tempFolder} = require('../support/files');
const {startProxy} = require('../support/proxy');

const DAY_MS = 24 * 60 * 60 * 1000;
const cwd = path.join(__dirname, 'fake-clocks');

const jest = fakeTimers => ({
  args: [
    runners.jest[0],
    '--config',
    JSON.stringify({rootDir: cwd, testRegex: 'jest.spec.js', transform: {}, fakeTimers}),
  ],
  fakeTimers,
});
const ALL_MOMENTS = ['before', 'after', 'while it runs'];
const FAKES = [
  ['sinon', {args: ['sinon.js']}, ALL_MOMENTS],
  ['node:test', {args: ['node-test.js']}, ALL_MOMENTS],
  ['Vitest', {args: [...runners.vitest, 'vitest.spec.mjs']}, ['before', 'after']],
  ['Jest', jest({}), ['before', 'after']],
  ['Jest, legacy', jest({legacyFakeTimers: true}), ['before', 'after']],
  ['Jest, enabled globally', jest({enableGlobally: true}), ['before']],
  ['Jest, legacy and enabled globally', jest({enableGlobally: true, legacyFakeTimers: true}), ['before']],
];

function answer(req, res) {
  if (req.url === '/silent') return;
  if (req.url === '/large') return res.end(Buffer.alloc(3_000_000, 0xff));
  res.write('hello');
  if (req.url === '/trailers') res.addTrailers({'X-State': 'done'});
  res.end();
}

describe('the proxy keeps real time', () => {
  for (const [name, {args, fakeTimers}, moments] of FAKES) {
    for (const installed of moments) {
      const year = installed === 'after' ? 2030 : 2020;
      const moment = installed === 'while it runs' ? installed : `${installed} it loads`;
      it(`under the fakes of ${name}, set to ${year} ${moment}`, async () => {
        const secure = await startBackend(answer, {tls: true, host: 'api.test'});
        const plain = await startBackend(answer, {host: 'api.test'});
        const socks = await startProxy({mode: 'passthrough', upstream: plain.upstream});
        const [cachePath, caPath] = [tempFolder(), tempFolder()];
        const FAKE_CLOCK_CASE = JSON.stringify({
          year,
          installed,
          fakeTimers,
          options: {cachePath, caPath, ttl: '1h', logError: false, upstream: secure.upstream},
          secureUrl: secure.url,
          plainUrl: plain.url,
          socksUrl: socks.url.replace('http:', 'socks5:'),
        });

        // Certificates count whole seconds.
        const startedAt = Date.now() - 1000;
        const {code, stdout, stderr} = await launch(process.execPath, args, {cwd, env: {FAKE_CLOCK_CASE}})
          .ended;
        assert.equal(code, 0, stdout + stderr);

        const recordedAt = snapshotFiles(cachePath)
          .flatMap(file => JSON.parse(fs.readFileSync(file, 'utf8')).log.entries)
          .map(entry => Date.parse(entry.startedDateTime));
        const issuedAt = [path.join(caPath, 'hcp-ca.pem'), ...filesIn(path.join(caPath, 'leaves'))].map(
          file => Date.parse(new X509Certificate(fs.readFileSync(file)).validFrom) + DAY_MS,
        );
        assert.deepEqual([recordedAt.length, issuedAt.length], [4, 2]);
        for (const time of [...recordedAt, ...issuedAt])
          assert.ok(startedAt <= time && time <= Date.now(), new Date(time).toISOString());
      }).timeout(60_000);
    }
  }
});
