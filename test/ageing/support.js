const fs = require('node:fs');
const path = require('node:path');
const {editHar, snapshotFiles, tempFolder} = require('../support/files');
const {startStage} = require('../timeline/support');

const DAY = 86_400_000;

/** Moves the dates in the files whose path matches back, and forgets what this machine has checked. */
function age(cachePath, days, pattern = /./) {
  for (const file of snapshotFiles(cachePath).filter(name => pattern.test(name.slice(cachePath.length))))
    editHar(file, ({entries}) => {
      for (const entry of entries)
        entry.startedDateTime = new Date(Date.parse(entry.startedDateTime) - days * DAY).toISOString();
    });
  fs.rmSync(path.join(cachePath, '.local', 'checks'), {recursive: true, force: true});
}

/** What git would give another machine. */
function cloneOf(cachePath) {
  const clone = tempFolder();
  fs.cpSync(cachePath, clone, {recursive: true, filter: file => path.basename(file) !== '.local'});
  return clone;
}

const json = (res, status, body, headers) =>
  res.writeHead(status, {'Content-Type': 'application/json', ...headers}).end(JSON.stringify(body));

/**
 * A stage whose backend has items with ids that keep counting, buckets, and a login. `api.reset()` forgets all but the
 * count, `api.trouble(req, res)` may answer first, and `api.log` lists the requests of the last run.
 */
async function startShop(options) {
  const api = {
    nextId: 103,
    edition: 1,
    log: [],
    reset: () => Object.assign(api, {items: [], buckets: new Set(), tokens: new Set()}),
    turnAway: res => res.writeHead(302, {Location: '/login'}).end(),
  };
  api.reset();
  const stage = await startStage((req, res) => {
    const line = `${req.method} ${req.url}`;
    const [, collection, name, file] = req.url.split('/');
    api.log.push(line);
    if (api.trouble?.(req, res)) return;
    if (line === 'POST /items') return json(res, 201, {id: api.items[api.items.push(api.nextId++) - 1]});
    if (line === 'GET /items')
      return json(
        res,
        200,
        api.items.map(id => ({id})),
      );
    if (collection === 'items') {
      if (!api.items.includes(Number(name))) return json(res, 404, {});
      if (req.method === 'GET') return json(res, 200, {id: Number(name)});
      api.items = api.items.filter(id => id !== Number(name));
      return res.writeHead(204).end();
    }
    if (collection === 'buckets') {
      if (!file) api.buckets.add(name);
      return json(res, api.buckets.has(name) ? 200 : 404, {});
    }
    if (line === 'POST /login') {
      const token = `token-${Math.random().toString(16).slice(2)}`;
      api.tokens.add(`Bearer ${token}`);
      return json(res, 200, {access_token: token});
    }
    if (collection === 'private' && !api.tokens.has(req.headers.authorization)) return api.turnAway(res);
    res.end(`edition ${api.edition}`);
  }, options);
  const run = (program, more) => {
    api.log = [];
    return stage.run(program, more);
  };
  return {...stage, run, api, age: (...args) => age(stage.cachePath, ...args)};
}

const create = async ask => JSON.parse((await ask.whole('POST /items', {body: {name: 'a'}})).text).id;
const listed = async ask => JSON.parse(await ask('GET /items')).map(({id}) => id);

async function createListDelete(ask) {
  const id = await create(ask);
  return [id, await listed(ask), await ask(`DELETE /items/${id}`)];
}

async function logIn(ask) {
  const {access_token: token} = JSON.parse(await ask('POST /login', {body: {user: 'ann'}}));
  return {headers: {Authorization: `Bearer ${token}`}};
}

const reading =
  (...names) =>
  async ask => {
    const asAnn = await logIn(ask);
    return ask.each(...names.map(name => [`GET /private/${name}`, asAnn]));
  };

module.exports = {age, cloneOf, create, createListDelete, json, listed, logIn, reading, startShop};
