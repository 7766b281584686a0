const fs = require('node:fs');
const path = require('node:path');
const {startBackend} = require('../support/backend');
const {folderWith, hcp, launch} = require('../support/cli');
const {snapshotFiles} = require('../support/files');

const ROOT = path.join(__dirname, '../..');

/** Counts under /count, keeps a list at /items, and has a login whose token /me needs. */
function shop() {
  const state = {count: 0, items: [], tokens: new Set()};
  return (req, res) => {
    const json = value => res.setHeader('Content-Type', 'application/json').end(JSON.stringify(value));
    if (req.url === '/login') {
      const token = `token-${Math.random().toString(36).slice(2)}${state.tokens.size}`;
      state.tokens.add(`Bearer ${token}`);
      return json({access_token: token});
    }
    if (req.url === '/me')
      return state.tokens.has(req.headers.authorization) ? json('ann') : res.writeHead(401).end('0');
    if (req.url !== '/items') return json(++state.count);
    if (req.method === 'POST') state.items.push(String(req.body));
    json(state.items);
  };
}

/** `call('/count')` gives the JSON of an answer, or its status if that is an error. `me()` logs in once per process. */
const CLIENT = `
const call = async (path, init) => {
  const response = await fetch('http://api.test' + path, init);
  return response.ok ? response.json() : response.status;
};
let login;
const me = async () => {
  const {access_token} = await (login ??= call('/login', {method: 'POST'}));
  return call('/me', {headers: {Authorization: 'Bearer ' + access_token}});
};
module.exports = {call, me};`;

/**
 * A folder with `files`, a config and `client.js`, in which the package and the repository's tools are installed.
 * `run(script, args, env)` starts Node on a script there, outside CI unless `env` says otherwise.
 */
async function startProject(files, config = {}) {
  const backend = await startBackend(shop());
  const upstream = {hosts: {'api.test': `127.0.0.1:${backend.port}`}};
  const folder = folderWith({
    'hcp.config.json': JSON.stringify({upstream, ...config}),
    'client.js': CLIENT,
    ...files,
  });
  fs.mkdirSync(path.join(folder, 'node_modules'));
  fs.symlinkSync(ROOT, path.join(folder, 'node_modules/http-caching-proxy'));
  const snapshots = path.join(folder, 'snapshots');
  async function run(args, env) {
    const before = backend.requests.length;
    const {code, stdout, stderr} = await launch(process.execPath, args, {cwd: folder, env: {CI: '', ...env}})
      .ended;
    return {code, output: stdout + stderr, calls: backend.requests.length - before};
  }
  /** Without their hashes. */
  const scopes = () => {
    const folders = snapshotFiles(snapshots).map(file =>
      path.relative(snapshots, path.dirname(path.dirname(file))),
    );
    return [...new Set(folders)].map(name => name.replace(/-[\da-f]{6}\b/g, '')).sort();
  };
  const write = (name, content) => fs.writeFileSync(path.join(folder, name), content);
  const prune = () => hcp(['prune', '--yes'], {cwd: folder});
  return {backend, folder, snapshots, run, scopes, write, prune};
}

const summariesIn = output => output.match(/^hcp: \d+ replayed.*/gm) ?? [];

module.exports = {ROOT, startProject, summariesIn};
