const {generateKeyPairSync, randomUUID} = require('node:crypto');
const {once} = require('node:events');
const http = require('node:http');
const {text} = require('node:stream/consumers');
const {CLIENT_ID, CLIENT_SECRET, LIFETIME_SECONDS, REDIRECT_URI} = require('../support/oidc');

const EXPIRING = ['AccessToken', 'AuthorizationCode', 'Grant', 'IdToken', 'Interaction', 'Session'];

/** The provider's own store and pages print warnings, and the pages name a host for their fonts. */
class Store {
  #items = new Map();
  upsert = async (id, item) => void this.#items.set(id, item);
  find = async id => this.#items.get(id);
  findByUid = async uid => [...this.#items.values()].find(item => item.uid === uid);
  consume = async id => void (this.#items.get(id).consumed = Math.floor(Date.now() / 1000));
  destroy = async id => void this.#items.delete(id);
}

function configuration() {
  const {privateKey} = generateKeyPairSync('rsa', {modulusLength: 2048});
  return {
    adapter: Store,
    clients: [{client_id: CLIENT_ID, client_secret: CLIENT_SECRET, redirect_uris: [REDIRECT_URI]}],
    claims: {openid: ['sub'], email: ['email']},
    findAccount: (_context, sub) => ({accountId: sub, claims: () => ({sub, email: `${sub}@shop.test`})}),
    jwks: {keys: [privateKey.export({format: 'jwk'})]},
    cookies: {keys: [randomUUID()]},
    pkce: {required: () => true},
    clockTolerance: 0,
    ttl: Object.fromEntries(EXPIRING.map(kind => [kind, LIFETIME_SECONDS])),
    features: {devInteractions: {enabled: false}},
    renderError: (context, error) => void (context.body = error),
  };
}

/** Shows the login or consent form, or takes its answer. */
async function interact(provider, req, res) {
  const {uid, prompt, params, session} = await provider.interactionDetails(req, res);
  if (req.method === 'GET') {
    const form = `<form id="${prompt.name}" method="post" action="/interaction/${uid}"></form>`;
    return res.writeHead(200, {'Content-Type': 'text/html', 'Cache-Control': 'no-store'}).end(form);
  }

  const fields = new URLSearchParams(await text(req));
  if (prompt.name === 'login') {
    if (fields.get('password') !== 'made-up-password') return res.writeHead(401).end();
    return provider.interactionFinished(req, res, {login: {accountId: fields.get('login')}});
  }
  const grant = new provider.Grant({accountId: session.accountId, clientId: params.client_id});
  grant.addOIDCScope(params.scope);
  return provider.interactionFinished(req, res, {consent: {grantId: await grant.save()}});
}

module.exports = async () => {
  const {default: Provider} = await import('oidc-provider');
  const settings = configuration();
  const server = http.createServer();
  // The issuer's name holds the port.
  void once(server, 'listening').then(() => {
    const provider = new Provider(`http://127.0.0.1:${server.address().port}`, settings);
    const serve = provider.callback();
    server.on('request', (req, res) => {
      if (!req.url.startsWith('/interaction/')) return serve(req, res);
      interact(provider, req, res).catch(error => res.writeHead(400).end(error.name));
    });
  });
  return server;
};
