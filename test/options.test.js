const assert = require('node:assert/strict');
const {HttpCachingProxy} = require('..');
const {afterTest} = require('./support/cleanup');
const {tempFolder} = require('./support/files');

const create = options => new HttpCachingProxy({cachePath: tempFolder(), ...options});

describe('options', () => {
  const wrongValues = {
    cachePath: [42, __filename],
    maxBodySize: [0, -1, NaN, '1mb'],
    ttl: [-1, NaN, 'soon', true],
    port: [-1, 65_536, 1.5, 'http'],
    timeout: [-1, NaN, 'long'],
    logError: ['yes'],
    mode: ['playback', 1],
    host: [1, ''],
    target: ['api.test', 'ftp://api.test', 'https://api.test/v1', 'https://api.test/?a=1'],
    upstream: ['insecure', []],
    'upstream.ca': [1, './ca.pem'],
    'upstream.insecure': ['false'],
    'upstream.hosts': ['api.test', {'api.test': 1}],
    ca: ['text', {cert: 'only'}],
    caPath: [1],
    loopback: ['true'],
  };
  for (const [name, values] of Object.entries(wrongValues)) {
    it(`rejects a wrong ${name} at once, by name`, () => {
      for (const value of values) {
        const options = name.split('.').reduceRight((inner, key) => ({[key]: inner}), value);
        assert.throws(() => create(options), new RegExp(`"${name}[".]`), `accepted ${JSON.stringify(value)}`);
      }
    });
  }

  it('rejects a misspelt option and suggests the right one', () => {
    assert.throws(() => create({tll: 1}), /"tll"[^]*ttl/);
    assert.throws(() => create({upstream: {insecur: true}}), /"upstream\.insecur"[^]*insecure/);
    assert.throws(() => new HttpCachingProxy({cachepath: 'snapshots'}), /"cachepath"[^]*cachePath/);
    assert.throws(() => create({constructor: 1}), /"constructor"/);
  });

  it('lists the modes when HCP_MODE is wrong', () => {
    afterTest(() => delete process.env.HCP_MODE);
    process.env.HCP_MODE = 'playback';
    assert.throws(create, error => /HCP_MODE/.test(error.message) && /passthrough/.test(error.message));
  });

  it('takes undefined as the default, and does not change its argument', async () => {
    const options = {
      cachePath: tempFolder(),
      ttl: undefined,
      port: undefined,
      host: undefined,
      mode: undefined,
    };
    const proxy = new HttpCachingProxy(Object.freeze({...options, upstream: Object.freeze({ca: undefined})}));
    afterTest(() => proxy.stop());
    await proxy.start();
    assert.match(proxy.url, /^http:\/\/127\.0\.0\.1:\d+$/);
  });
});
