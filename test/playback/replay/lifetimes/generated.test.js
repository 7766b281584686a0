const assert = require('node:assert/strict');
const jose = require('jose');
const {HeaderList} = require('../../../../dist/message/headers');
const {Replayer} = require('../../../../dist/playback/replay/replayer');
const {jwtsIn, Redactor, withClaims} = require('../../../../dist/redaction');

describe('a JWT that has got a generated value', () => {
  it('is signed again, although its real signature is known', async () => {
    const {privateKey, publicKey} = await jose.generateKeyPair('ES256');
    const token = await new jose.SignJWT({nonce: 'old'}).setProtectedHeader({alg: 'ES256'}).sign(privateKey);
    const redactor = new Redactor({}, {});
    const replayer = new Replayer(undefined, redactor, 'instant', {warn: assert.fail});
    const none = new HeaderList();
    const request = {method: 'GET', url: 'http://api.test/', headers: none, body: Buffer.alloc(0)};
    async function replay(answer, generated) {
      const [, hide] = await redactor.exchange(request);
      const parts = {
        statusText: '',
        headers: none,
        trailers: none,
        body: Buffer.from(JSON.stringify(answer)),
      };
      const response = {...(await hide(parts, 'place')), status: 200, redacted: true};
      const snapshot = {startedAt: 0, wait: 0, receive: 0, request, response};
      return JSON.parse((await replayer.respond(snapshot, {request}, undefined, () => generated)).body);
    }
    const liveNonce = {
      header: (_name, value) => value,
      body: () => text =>
        jwtsIn(text).map(({header, claims, signature, start, end}) => ({
          start,
          end,
          text: [header, withClaims(claims, new Map([['nonce', 'live']])), signature].join('.'),
        })),
    };

    assert.deepEqual(await replay({id_token: token}), {id_token: token});
    const {id_token} = await replay({id_token: token}, liveNonce);
    const keySet = await replay({keys: [await jose.exportJWK(publicKey)]});
    const {payload} = await jose.jwtVerify(id_token, jose.createLocalJWKSet(keySet));
    assert.deepEqual(payload, {nonce: 'live'});
  });
});
