const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {startBackend} = require('../support/backend');
const {hcp} = require('../support/cli');
const {filesIn, tempFolder} = require('../support/files');
const {send, startProxy} = require('../support/proxy');

const ALL = 'refresh --all-methods';
const FORM = {'Content-Type': 'application/x-www-form-urlencoded'};
const PASSWORD = 'made-up-password-1';
const bearer = token => ({Authorization: `Bearer ${token}`});

async function succeeds(running) {
  const result = await running;
  assert.equal(result.code, 0, result.stdout + result.stderr);
  assert.match(result.stderr, /checked (\d+) of \1 /, result.stdout);
  return result;
}

const inScope = program => (ask, proxy) => {
  proxy.scope('test');
  return program(ask, proxy);
};

const json = (res, body, status = 200, headers = {}) =>
  res.writeHead(status, {'Content-Type': 'application/json', ...headers}).end(JSON.stringify(body));

/**
 * Records `program(ask, proxy, origin)` against `handler`. `ask('POST /a', body, headers)` sends an object as JSON, and gives
 * the response with its `json`.
 */
async function recordedScenario(handler, program, options = {}) {
  const backend = await startBackend(handler);
  const cwd = tempFolder();
  const cachePath = path.join(cwd, 'snapshots');

  async function play(more) {
    const proxy = await startProxy({cachePath, ...options, ...more});
    async function ask(line, body, headers = {}) {
      const [method, target] = line.split(' ');
      const isJson = typeof body === 'object' && body !== null;
      const response = await send(proxy, new URL(target, backend.url).href, {
        method,
        body: isJson ? JSON.stringify(body) : (body ?? undefined),
        headers: {...(isJson && {'Content-Type': 'application/json'}), ...headers},
      });
      assert.notEqual(response.status, 501, response.text);
      return Object.defineProperty(response, 'json', {get: () => JSON.parse(response.text)});
    }
    const seen = await program(ask, proxy, backend.url);
    await proxy.stop();
    return {seen, report: proxy.report()};
  }

  await play();
  fs.rmSync(path.join(cachePath, '.local'), {recursive: true});
  backend.requests.length = 0;
  return {
    backend,
    cwd,
    cachePath,
    play,
    run: (args, env) => hcp(args.split(' '), {cwd, env}),
    /** What the backend has had since the last call. */
    sent: () => backend.requests.splice(0).map(({method, url}) => `${method} ${url}`),
    committed: () =>
      filesIn(cachePath)
        .filter(file => !file.includes('.local'))
        .map(file => [file, fs.readFileSync(file, 'latin1')]),
    /** Gives what the program returns with the backend stopped. It must not miss or be warned. */
    async replay(more) {
      await backend.stop();
      const {seen, report} = await play({mode: 'replay', ...more});
      assert.deepEqual([report.misses, report.warnings], [[], []]);
      return seen;
    },
  };
}

/** A collection at /items whose ids count up from `state.next`. */
function shop(state = {next: 103}) {
  const items = new Map();
  return (req, res) => {
    if (state.fails?.(req)) return json(res, {}, state.status ?? 503);
    const id = Number(req.url.split('/')[2]);
    if (req.url.startsWith('/users/')) return json(res, {id, name: 'Ann'});
    if (req.method === 'POST') {
      const item = {id: state.next++, ...JSON.parse(req.body)};
      items.set(item.id, item);
      return json(res, item, 201, {Location: `/items/${item.id}`});
    }
    if (!id) return json(res, [...items.values(), ...(state.others?.() ?? [])]);
    if (!items.has(id)) return json(res, {}, 404);
    if (req.method === 'PUT') Object.assign(items.get(id), JSON.parse(req.body));
    if (req.method !== 'DELETE') return json(res, items.get(id));
    items.delete(id);
    res.writeHead(204).end();
  };
}

module.exports = {ALL, bearer, FORM, inScope, json, PASSWORD, recordedScenario, shop, succeeds};
