const assert = require('node:assert/strict');
const {X509Certificate} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const {text} = require('node:stream/consumers');
const {CertificateAuthority} = require('../../dist/certificates/authority');
const clock = require('../../dist/support/clock');
const {startBackend} = require('../support/backend');
const {afterTest} = require('../support/cleanup');
const {hcp} = require('../support/cli');
const {filesIn, tempFolder} = require('../support/files');
const {startProxy} = require('../support/proxy');
const {runInNewProcess} = require('../support/replay');
const {get, secureTunnel} = require('../support/tunnel');
const {ownCa} = require('./own-ca');

const DAY_MS = 86_400_000;
const leavesIn = caPath => filesIn(path.join(caPath, 'leaves'));
const read = file => fs.readFileSync(file, 'utf8');
const serialIn = file => new X509Certificate(read(file)).serialNumber;

/** The serial of the certificate that a new proxy shows, to a client that verifies it. */
async function served(options, host = 'api.test') {
  const {socket} = await secureTunnel(await startProxy(options), `${host}:443`);
  return socket.getPeerCertificate().serialNumber;
}

/** Leaves a file as a run would have, `days` from now. */
function keepLeaf(options, host = 'api.test', days = 0) {
  const authority = CertificateAuthority.open(options);
  const {now} = clock;
  clock.now = () => now() + days * DAY_MS;
  try {
    authority.contextFor(host);
  } finally {
    clock.now = now;
  }
  return leavesIn(options.caPath).find(file => isFor(file, host));
}

const isFor = (file, host) => new X509Certificate(read(file)).subject.endsWith(`CN=${host}`);

/** Replays one HTTPS request in a new process. */
async function replayElsewhere(options, url) {
  const child = runInNewProcess(
    async (HttpCachingProxy, input) => {
      const proxy = new HttpCachingProxy({...input.options, mode: 'replay', rules: [{}]}); // with a rule, fetch takes a socket
      await proxy.start();
      proxy.intercept();
      const body = await (await fetch(input.url)).text();
      await proxy.stop();
      const loadedForge = Object.keys(require.cache).some(file => file.includes('node-forge'));
      console.log(JSON.stringify({body, loadedForge}));
    },
    {options, url},
  );
  return JSON.parse(await text(child.stdout));
}

describe('leaves on disk', () => {
  let caPath;
  beforeEach(() => (caPath = tempFolder()));

  async function recorded(options) {
    const backend = await startBackend((req, res) => res.end('hello'), {tls: true, host: 'api.test'});
    const proxy = await startProxy({...options, upstream: backend.upstream});
    const {host} = new URL(backend.url);
    await get(await secureTunnel(proxy, host), host);
    await proxy.stop();
    return () => replayElsewhere({...options, cachePath: proxy.cachePath}, backend.url);
  }

  for (const kind of ['the generated', "a user's"]) {
    it(`spare the replay of a known host the loading of node-forge, under ${kind} CA`, async () => {
      const {cert, key} = ownCa();
      const replay = await recorded({caPath, ca: kind === "a user's" ? {cert, key} : undefined});
      assert.deepEqual(await replay(), {body: 'hello', loadedForge: false});
      fs.rmSync(path.join(caPath, 'leaves'), {recursive: true});
      assert.deepEqual(await replay(), {body: 'hello', loadedForge: true});
    });
  }

  it('end as one whole file when processes race', async () => {
    const replay = await recorded({caPath});
    fs.rmSync(path.join(caPath, 'leaves'), {recursive: true});
    for (const {body} of await Promise.all(Array.from({length: 4}, replay))) assert.equal(body, 'hello');
    const serials = leavesIn(caPath).map(serialIn);
    assert.deepEqual(serials, [await served({caPath})]);
  });

  for (const host of ['api.test', 'my_service', '127.0.0.2', '[2001:db8::1]']) {
    it(`serve ${host} again in a later run`, async () => {
      const name = host.replace(/^\[|\]$/g, '');
      const file = keepLeaf({caPath}, name);
      const before = read(file);
      keepLeaf({caPath}, name);
      assert.equal(read(file), before);
      if (name === host) assert.equal(await served({caPath}, host), serialIn(file));
    });
  }

  it('are for their owner only, and do not name their host', function () {
    if (process.platform === 'win32') this.skip();
    const file = keepLeaf({caPath});
    assert.equal(fs.statSync(file).mode & 0o777, 0o600);
    assert.equal(fs.statSync(path.dirname(file)).mode & 0o777, 0o700);
    assert.match(path.basename(file), /^[\da-f]{32}\.pem$/);
  });

  it("are kept apart for each CA, and never hold a CA's key", async () => {
    const cas = [ownCa(), ownCa()].map(({cert, key}) => ({cert, key}));
    const serials = () => Promise.all(cas.map(ca => served({caPath, ca})));
    const first = await serials();
    assert.notEqual(first[0], first[1]);
    assert.deepEqual(await serials(), first);
    for (const file of filesIn(caPath)) assert.ok(cas.every(({key}) => !read(file).includes(key)));
  });

  for (const [age, days, isKept] of [
    ['five months old', -150, true],
    ['seven months old', -210, false],
    ['expired', -400, false],
    ['from a clock that was ahead', 3, false],
  ]) {
    it(`are ${isKept ? 'used' : 'renewed'} when ${age}`, async () => {
      const file = keepLeaf({caPath}, 'api.test', days);
      const old = serialIn(file);
      assert.equal(await served({caPath}), serialIn(file));
      assert.equal(serialIn(file) === old, isKept);
    });
  }

  const issued = (folder, host) => CertificateAuthority.open({caPath: folder}).issue(host);
  const joined = ({key, cert}) => key + cert;
  const certificateIn = pem => new X509Certificate(pem).toString();
  function withWrongSignature(pem) {
    const {raw} = new X509Certificate(pem);
    const spoilt = Buffer.concat([raw.subarray(0, -1), Buffer.of(raw.at(-1) ^ 1)]);
    return pem.replace(certificateIn(pem), new X509Certificate(spoilt).toString());
  }
  for (const [fault, spoil] of [
    ['empty', () => ''],
    ['cut short', pem => pem.slice(0, -80)],
    ['without a key', certificateIn],
    ['with another key', pem => ownCa().key + certificateIn(pem)],
    ['with a wrong signature', withWrongSignature],
    ['for another host', () => joined(issued(caPath, 'other.test'))],
    ['from another CA', () => joined(issued(tempFolder(), 'api.test'))],
  ]) {
    it(`are replaced when ${fault}`, async () => {
      const file = keepLeaf({caPath});
      const spoilt = spoil(read(file));
      fs.writeFileSync(file, spoilt);
      assert.equal(await served({caPath}), serialIn(file));
      assert.notEqual(read(file), spoilt);
    });
  }

  it('are done without where they cannot be written', async () => {
    const file = keepLeaf({caPath});
    fs.rmSync(file);
    fs.mkdirSync(file);
    assert.ok(await served({caPath}));
    assert.deepEqual(leavesIn(caPath), []);

    fs.rmSync(path.dirname(file), {recursive: true});
    fs.writeFileSync(path.dirname(file), 'mine');
    assert.ok(await served({caPath}));
    assert.equal(read(path.dirname(file)), 'mine');
  });

  it('serve from a folder that can only be read', async () => {
    const file = keepLeaf({caPath});
    fs.chmodSync(path.dirname(file), 0o500);
    afterTest(() => fs.chmodSync(path.dirname(file), 0o700));
    assert.equal(await served({caPath}), serialIn(file));
    assert.ok(await served({caPath}, 'new.test'));
  });

  it('go with their CA at hcp ca --regenerate', async () => {
    keepLeaf({caPath});
    const cwd = tempFolder();
    fs.writeFileSync(path.join(cwd, 'hcp.config.json'), JSON.stringify({caPath}));
    await hcp(['ca', '--regenerate'], {cwd});
    assert.deepEqual(leavesIn(caPath), []);
  });

  it('are bounded in number, and those unused for longest go', () => {
    const [used, idle] = ['used.test', 'idle.test'].map(host => keepLeaf({caPath}, host));
    for (const file of [used, idle]) fs.utimesSync(file, 1, 1);
    for (let i = 0; i < 998; i++) {
      const file = path.join(caPath, 'leaves', `${i}.pem`);
      fs.writeFileSync(file, '');
      fs.utimesSync(file, 2, 2);
    }
    const authority = CertificateAuthority.open({caPath});
    for (const host of ['used.test', 'new.test']) authority.contextFor(host);
    assert.equal(leavesIn(caPath).length, 900);
    assert.deepEqual([used, idle].map(fs.existsSync), [true, false]);
  });
});
