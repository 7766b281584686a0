const {hash, randomBytes} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const {jsonWith} = require('../support/answer');
const {askMany} = require('../support/client');
const {median} = require('../support/rounds');
const {withBackend, withServer} = require('../support/server-process');

const ROUNDS = 3;
const COUNT = 10_000;
const scope = 'test';

/** The last six are one request, whose entries share a file. */
const KINDS = {
  'own paths': {at: i => ({path: `/items/${i}`})},
  'one path, own queries': {at: i => ({path: `/items?id=${i}`})},
  'one URL, own bodies': {at: i => ({path: '/graphql', body: jsonWith(i)})},
  polls: {scope, at: turn => ({path: '/jobs/1', turn})},
  'writes and reads in turn': {
    scope,
    at: turn => ({path: '/jobs/1', turn, body: turn % 2 ? undefined : '{}'}),
  },
  'polls with a counting header': {
    scope,
    at: turn => ({path: '/jobs/1', turn, headers: {'X-Attempt': `${turn}`}}),
  },
  'polls with a nonce': {
    scope,
    at: turn => ({path: '/jobs/1', turn, headers: {'X-Mark': randomBytes(6).toString('hex')}}),
  },
  'tokens under Vary': {
    at: i => ({path: '/me', headers: {Authorization: `Bearer ${hash('sha256', `${i}`)}`}}),
  },
  'a header under Vary': {at: i => ({path: '/me', headers: {'X-Variant': `variant ${i}`}})},
};

/** The milliseconds to record, refresh and replay, each in a new process, and with the time that the proxy takes to stop. */
async function timesOf(root, {at, scope}, count) {
  const folder = fs.mkdtempSync(path.join(root, 'round-'));
  async function time(backend, mode, earlierTurns = 0) {
    const requestAt = i => {
      const {turn, ...request} = at(i);
      return {...request, url: backend + request.path, turn: turn === undefined ? '' : earlierTurns + turn};
    };
    let start;
    await withServer('hcp', {folder, mode, scope}, server => {
      start = performance.now();
      return askMany(server, count, requestAt);
    });
    return performance.now() - start;
  }
  let recording, refresh;
  const backend = await withBackend(async origin => {
    recording = await time(origin, 'auto');
    // A job's turns count on, so each of its answers is new.
    refresh = await time(origin, 'record', count);
  });
  const replay = await time(backend, 'replay', count);
  fs.rmSync(folder, {recursive: true});
  return {recording, refresh, replay};
}

exports.title = 'how much longer ten times as many requests take';

exports.run = async folder => {
  const rows = {};
  for (const [name, kind] of Object.entries(KINDS)) {
    const rounds = [];
    for (let round = 0; round < ROUNDS; round++)
      rounds.push([await timesOf(folder, kind, COUNT / 10), await timesOf(folder, kind, COUNT)]);
    rows[name] = {};
    for (const part of ['recording', 'refresh', 'replay']) {
      rows[name][`${part}, ms`] = Math.round(median(rounds.map(([, many]) => many[part])));
      rows[name][`${part}, ratio`] = Number(
        median(rounds.map(([few, many]) => many[part] / few[part])).toFixed(1),
      );
    }
  }
  return rows;
};
