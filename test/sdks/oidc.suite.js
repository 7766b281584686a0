const assert = require('node:assert/strict');
const {CookieJar} = require('./support/cookie-jar');
const {scenario} = require('./support/four-runs');
const {CLIENT_ID, CLIENT_SECRET, LIFETIME_SECONDS, REDIRECT_URI} = require('./support/oidc');

const FORMS = {login: {login: 'ada', password: 'made-up-password'}, consent: {allow: 'yes'}};
const MAX_STEPS = 10;

/** Follows redirects and fills in forms, as a browser and its user would, until it is sent back to the client. */
async function browse(start) {
  const jar = new CookieJar();
  const steps = [];
  let url = start;
  let body;
  while (!url.href.startsWith(`${REDIRECT_URI}?`)) {
    assert.equal(url.origin, start.origin, 'the login left the provider');
    assert.ok(steps.length < MAX_STEPS, 'the login goes round in circles');
    const method = body ? 'POST' : 'GET';
    const cookies = jar.cookiesFor(url);
    const headers = cookies.length
      ? {Cookie: cookies.map(({name, value}) => `${name}=${value}`).join('; ')}
      : {};
    const response = await fetch(url, {method, headers, body, redirect: 'manual'});
    jar.store(response);
    const page = await response.text();

    // A replay could answer without the cookies, so their names are part of what the program saw.
    const names = cookies.map(({name}) => name).filter(name => !/\.(sig|legacy)$/.test(name));
    steps.push([method, url.pathname.split('/')[1], response.status, ...names.sort()].join(' '));

    const [, form, action] = /<form id="(\w+)" method="post" action="([^"]+)"/.exec(page) ?? [];
    const target = response.headers.get('location') ?? action;
    assert.ok(target, `the login stopped at ${steps.at(-1)}: ${page}`);
    url = new URL(target, url);
    body = form && new URLSearchParams(FORMS[form]);
  }
  return {callback: url, steps};
}

scenario('openid-client: a login with PKCE, replayed after its tokens and cookies have expired', {
  server: 'oidc',
  ageMs: (LIFETIME_SECONDS + 1) * 1000,
  replays: 20,
  async program({url}) {
    const client = await import('openid-client');
    const config = await client.discovery(
      new URL(url),
      CLIENT_ID,
      {[client.clockTolerance]: 0},
      client.ClientSecretBasic(CLIENT_SECRET),
      // Without the second, the id token's signature is not checked against the JWKS.
      {execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks]},
    );

    const verifier = client.randomPKCECodeVerifier();
    const state = client.randomState();
    const nonce = client.randomNonce();
    const {callback, steps} = await browse(
      client.buildAuthorizationUrl(config, {
        redirect_uri: REDIRECT_URI,
        scope: 'openid email',
        code_challenge: await client.calculatePKCECodeChallenge(verifier),
        code_challenge_method: 'S256',
        state,
        nonce,
      }),
    );

    const tokens = await client.authorizationCodeGrant(config, callback, {
      pkceCodeVerifier: verifier,
      expectedState: state,
      expectedNonce: nonce,
    });
    const {sub, aud, iat, exp} = tokens.claims();
    const user = await client.fetchUserInfo(config, tokens.access_token, sub);
    return {steps, idToken: {sub, aud, lifetime: exp - iat}, user};
  },
  expected: {
    steps: [
      'GET auth 303',
      'GET interaction 200 _interaction',
      'POST interaction 303 _interaction',
      'GET auth 303 _interaction_resume',
      'GET interaction 200 _interaction _session',
      'POST interaction 303 _interaction _session',
      'GET auth 303 _interaction_resume _session',
    ],
    idToken: {sub: 'ada', aud: CLIENT_ID, lifetime: LIFETIME_SECONDS},
    user: {sub: 'ada', email: 'ada@shop.test'},
  },
});
