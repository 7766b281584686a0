// A stateful API that notices each write which comes without the writes that it depends on.
const {createHash} = require('node:crypto');
const {once} = require('node:events');
const net = require('node:net');
const {startBackend} = require('../../support/backend');
const {afterTest} = require('../../support/cleanup');

const HOST = 'api.test';
const SECRETS = {API_KEY: 'key-7Hq2Lx9Vb4Nd8Rt1Zc5M', PASSWORD: 'pw-3Fj8Ks1Wy6Pe0Ua4'};

const answer = (status, body, headers) => ({status, body, headers});
const NOT_FOUND = answer(404, {error: 'not found'});
const UNAUTHORIZED = answer(401, {error: 'unauthorized'});

/** The request, what it must carry, its handler, and for some writes the path that must have been created first. */
const ROUTES = [
  ['GET /news/(.+)', 'anyone', (api, [topic]) => answer(200, {topic, edition: api.edition})],
  ['GET /prices/(.+)', 'account', (api, [product]) => answer(200, {product, edition: api.edition})],

  [
    'POST /login',
    'key',
    (api, _, {user, password}) => {
      if (password !== SECRETS.PASSWORD) return UNAUTHORIZED;
      const body = {access_token: api.issue('token'), user, edition: api.edition};
      return answer(200, body, {'Set-Cookie': `sid=${api.issue('cookie')}; Path=/; HttpOnly`});
    },
  ],
  ['GET /users/([^/]+)', 'token', (api, [user]) => answer(200, {user, ...api.data.get(`/users/${user}`)})],
  ['PUT (/users/[^/]+)', 'token', (api, [path], body) => api.put(path, body)],
  ['PUT (/users/[^/]+/theme)', 'cookie', (api, [path], body) => api.put(path, body)],

  [
    'GET /forms/([^/]+)',
    'account',
    api => {
      const page = `<form data-edition="${api.edition}"><input name="csrf" value="${api.issue('csrf')}"></form>`;
      return answer(200, page, {'Set-Cookie': `form_session=${api.issue('cookie')}; Path=/; HttpOnly`});
    },
  ],
  [
    'POST (/forms/[^/]+)',
    'csrf',
    (api, [path], {text}) => answer(303, undefined, {Location: api.add(`${path}/replies`, {text}).path}),
  ],

  [
    'POST (/projects/[^/]+/items)',
    'account',
    (api, [list], body) => {
      const {id, path} = api.add(list, body);
      return answer(201, {id, edition: api.edition}, {Location: path});
    },
  ],
  [
    'DELETE (/projects/[^/]+/items/\\d+)',
    'account',
    (api, [item]) => (api.data.delete(item) ? answer(204) : NOT_FOUND),
    ([item]) => item,
  ],
  [
    'POST (/projects/[^/]+/items/\\d+)/restore',
    'account',
    (api, [item]) => (api.added.has(item) ? api.put(item, api.added.get(item)) : NOT_FOUND),
    ([item]) => item,
  ],

  [
    'PUT (/buckets/[^/]+)',
    'account',
    (api, [bucket]) => {
      for (const path of api.pathsBelow(bucket)) api.data.delete(path);
      return api.put(bucket, {});
    },
  ],
  [
    'PUT (/buckets/[^/]+)/([^/]+)',
    'account',
    (api, [bucket, name], body) =>
      api.data.has(bucket) ? api.put(`${bucket}/${name}`, {name, ...body}) : NOT_FOUND,
    ([bucket]) => bucket,
  ],

  [
    'GET (/projects/[^/]+/items|/buckets/[^/]+)',
    'account',
    (api, [list]) =>
      answer(200, {entries: api.pathsBelow(list).map(path => api.data.get(path)), edition: api.edition}),
  ],
  [
    'GET (.+)',
    'account',
    (api, [path]) => (api.data.has(path) ? answer(200, api.data.get(path)) : NOT_FOUND),
  ],
].map(([request, access, handle, parentOf]) => ({
  pattern: new RegExp(`^${request}$`),
  access,
  handle,
  parentOf,
}));

class Backend {
  /** Stands for all the data that changes by itself. Each test sees it in one answer. */
  edition = 1;
  /** All that must stay out of git. A form's CSRF field is no credential to the proxy. */
  credentials = Object.values(SECRETS);
  #issuedCount = 0;

  static async start() {
    const backend = new Backend();
    const {port, server} = await startBackend((req, res) => backend.#serve(req, res));
    // The near end of a connection is a port that refuses, and that no other program can take meanwhile.
    server.headersTimeout = server.requestTimeout = 0;
    const holder = net.connect({host: '127.0.0.1', localAddress: '127.0.0.1', port}).on('error', () => {});
    afterTest(() => holder.destroy());
    await once(holder, 'connect');
    backend.reset();
    return Object.assign(backend, {port, refusingPort: holder.localPort});
  }

  reset() {
    this.data = new Map();
    this.added = new Map();
    this.nextId = 101;
  }

  /**
   * Tokens last for one run. `failure` is `{how: 'refuse' | '503' | 'reset', from, length}`, counted in calls.
   * Returns the port to use, and the list that gets a `{request, orphaned}` for each call.
   */
  beginRun(failure) {
    this.run = {failure, calls: [], made: new Set(), issued: new Set()};
    return {port: failure?.how === 'refuse' ? this.refusingPort : this.port, calls: this.run.calls};
  }

  issue(kind) {
    const value = createHash('sha256').update(`${kind} ${this.#issuedCount++}`).digest('hex').slice(0, 32);
    this.run.issued.add(value);
    if (kind !== 'csrf') this.credentials.push(value);
    return value;
  }

  put(path, value) {
    this.data.set(path, value);
    this.run.made.add(path);
    return answer(200, {ok: true});
  }

  add(list, fields) {
    const id = this.nextId++;
    const path = `${list}/${id}`;
    this.added.set(path, {id, ...fields});
    this.put(path, {id, ...fields});
    return {id, path};
  }

  pathsBelow(parent) {
    return [...this.data.keys()].filter(path => path.startsWith(`${parent}/`));
  }

  #serve(req, res) {
    const request = `${req.method} ${new URL(req.url, `http://${HOST}`).pathname}`;
    const route = ROUTES.find(({pattern}) => pattern.test(request));
    const parts = request.match(route.pattern).slice(1);
    const body = parseBody(req);
    const sent = {
      token: req.headers.authorization?.replace('Bearer ', ''),
      cookie: req.headers.cookie?.split('=')[1],
      csrf: body.csrf,
    };

    // A write is judged even if it is then turned away: whoever sent it could not count on that.
    const {calls, failure} = this.run;
    const orphaned = req.method === 'GET' ? undefined : this.#whyOrphaned(route.parentOf?.(parts), sent);
    const index = calls.push({request, orphaned}) - 1;
    if (failure && index >= failure.from && index < failure.from + failure.length) {
      return failure.how === 'reset' ? req.socket.resetAndDestroy() : send(res, answer(503, {error: 'down'}));
    }
    send(res, this.#refusal(route.access, req, sent) ?? route.handle(this, parts, body));
  }

  #whyOrphaned(parent, sent) {
    if (parent && !this.run.made.has(parent)) return `${parent} was not created in this run`;
    const stale = Object.entries(sent).find(([, value]) => value && !this.run.issued.has(value));
    return stale && `its ${stale[0]} ${stale[1]} was not issued in this run`;
  }

  /** As with real sites, not every refusal is a 401. */
  #refusal(access, req, sent) {
    const has = kind => this.run.issued.has(sent[kind]);
    const hasKey = req.headers['x-api-key'] === SECRETS.API_KEY;
    const refusals = {
      anyone: undefined,
      key: hasKey ? undefined : UNAUTHORIZED,
      account: hasKey || has('token') ? undefined : UNAUTHORIZED,
      token: has('token') ? undefined : NOT_FOUND,
      cookie: has('cookie') ? undefined : answer(302, undefined, {Location: '/login'}),
      csrf: has('cookie') && has('csrf') ? undefined : answer(200, {ok: false}),
    };
    return refusals[access];
  }
}

function parseBody({headers, body}) {
  if (body.length === 0) return {};
  const isJson = headers['content-type'] === 'application/json';
  return isJson ? JSON.parse(body) : Object.fromEntries(new URLSearchParams(String(body)));
}

function send(res, {status, body, headers}) {
  // It would be the real date, not the simulated one.
  res.sendDate = false;
  const isPage = typeof body === 'string';
  const type = body && {'Content-Type': isPage ? 'text/html' : 'application/json'};
  res.writeHead(status, {...type, ...headers}).end(isPage ? body : JSON.stringify(body));
}

module.exports = {Backend, HOST, SECRETS};
