// The tests of the simulated project. Each has data of its own, so any selection of them passes directly.
const assert = require('node:assert/strict');
const {once} = require('node:events');
const http = require('node:http');
const {readResponse} = require('../../support/proxy');
const {HOST} = require('./backend');

const cookieOf = ({headers}) => ({Cookie: headers['set-cookie'][0].split(';')[0]});

async function logIn({call, secrets}, user) {
  const headers = {'X-Api-Key': secrets.API_KEY};
  const login = await call('POST /login', 200, {headers, json: {user, password: secrets.PASSWORD}});
  const {access_token: token, edition} = login.json;
  return {bearer: {Authorization: `Bearer ${token}`}, cookie: cookieOf(login), edition};
}

/**
 * Each resolves with the edition of the backend's data that it saw. `extra(level, step)` is a step that the test
 * gains when it is extended for that time. New writes come last, so that no older request gets another history.
 */
const PROGRAMS = {
  async items({call, extra, name}) {
    const list = `/projects/${name}/items`;
    const {id, edition} = (await call(`POST ${list}`, 201, {json: {title: name}})).json;
    await extra(2, async () => assert.equal((await call(`GET ${list}/${id}`, 200)).json.title, name));
    const ids = (await call(`GET ${list}`, 200)).json.entries.map(item => item.id);
    assert.ok(ids.includes(id), `the POST gave ${id}, but the list has [${ids}]`);
    await call(`DELETE ${list}/${id}`, 204);
    await extra(1, () => call(`POST ${list}/${id}/restore`, 200));
    return edition;
  },

  async bucket({call, extra, name}) {
    const bucket = `/buckets/${name}`;
    await call(`PUT ${bucket}`, 200);
    await call(`PUT ${bucket}/a.txt`, 200, {json: {text: 'first'}});
    const {entries, edition} = (await call(`GET ${bucket}`, 200)).json;
    assert.deepEqual(entries, [{name: 'a.txt', text: 'first'}]);
    await extra(1, () => call(`PUT ${bucket}/b.txt`, 200, {json: {text: 'second'}}));
    await extra(2, async () => assert.equal((await call(`GET ${bucket}/b.txt`, 200)).json.text, 'second'));
    return edition;
  },

  async login(context) {
    const {call, extra, name} = context;
    const {bearer, cookie, edition} = await logIn(context, name);
    await call(`PUT /users/${name}`, 200, {headers: bearer, json: {city: 'Oslo'}});
    assert.deepEqual((await call(`GET /users/${name}`, 200, {headers: bearer})).json, {
      user: name,
      city: 'Oslo',
    });
    await extra(1, () => call(`PUT /users/${name}/theme`, 200, {headers: cookie, json: {dark: true}}));
    return edition;
  },

  async form({call, extra, name}) {
    const page = await call(`GET /forms/${name}`, 200);
    const [, edition, csrf] = page.text.match(/data-edition="(\d+)".* value="(.+?)"/);
    const submit = text => call(`POST /forms/${name}`, 303, {headers: cookieOf(page), form: {csrf, text}});
    const {location} = (await submit('hello')).headers;
    assert.equal((await call(`GET ${location}`, 200)).json.text, 'hello');
    await extra(1, () => submit('again'));
    return Number(edition);
  },

  async reader({call, extra, name}) {
    const news = (await call(`GET /news/${name}`, 200, {headers: {}})).json;
    const price = (await call(`GET /prices/${name}`, 200)).json;
    assert.deepEqual([news.topic, price.product], [name, name]);
    await extra(1, () => call(`GET /prices/${name}-large`, 200));
    return Math.min(news.edition, price.edition);
  },
};

const KINDS = Object.keys(PROGRAMS);
const EXTRA_STEPS = {items: 2, bucket: 2, login: 1, form: 1, reader: 1};

async function exchange({port, agent}, request, {headers, json, form}) {
  const [method, path] = request.split(' ');
  const body = form ? String(new URLSearchParams(form)) : JSON.stringify(json);
  const type = body && {'Content-Type': form ? 'application/x-www-form-urlencoded' : 'application/json'};
  const target = {host: '127.0.0.1', port, agent, method, path: `http://${HOST}${path}`};
  const sent = http.request({...target, headers: {Host: HOST, ...type, ...headers}}).end(body);
  const response = await readResponse((await once(sent, 'response'))[0]);
  const isJson = response.headers['content-type'] === 'application/json';
  return {...response, json: isJson ? JSON.parse(response.text) : undefined};
}

/**
 * Runs `tests`, each `{name, kind, level}`, against a proxy or the backend itself. `enter(name)` comes before each,
 * and `onRequest({name, level})` before each request. Resolves with `{name, edition}` or `{name, error}` for each.
 */
async function runTests(tests, {port, secrets, sharesLogin, enter = async () => {}, onRequest = () => {}}) {
  const agent = new http.Agent({keepAlive: true});
  let account = {'X-Api-Key': secrets.API_KEY};

  async function runOne({name, level: reached = 0}, program) {
    let level = 0;
    const call = async (request, status, options) => {
      onRequest({name, level});
      const response = await exchange({port, agent}, request, {headers: account, ...options});
      assert.ok(response.status === status, `${request} got ${response.status} ${response.text}`);
      return response;
    };
    const extra = async (from, step) => {
      if (from > reached) return;
      level = from;
      await step();
      level = 0;
    };
    await enter(name);
    return program({call, extra, name, secrets}).then(
      edition => ({name, edition}),
      error => ({name, error: error.message.replace(/\s+/g, ' ').slice(0, 160)}),
    );
  }

  try {
    const results = [];
    if (sharesLogin) {
      const setUp = await runOne({name: 'set-up'}, async context => {
        const {bearer, edition} = await logIn(context, 'suite');
        account = bearer;
        return edition;
      });
      if (setUp.error) return [setUp];
      results.push(setUp);
    }
    for (const test of tests) results.push(await runOne(test, PROGRAMS[test.kind]));
    return results;
  } finally {
    agent.destroy();
  }
}

module.exports = {EXTRA_STEPS, KINDS, runTests};
