const {setTimeout: sleep} = require('node:timers/promises');
const {seeded} = require('../support/random');
const {assertFourRuns} = require('./support');

const USERS = [undefined, 'a'.repeat(32), 'b'.repeat(32), 'unknown'.padEnd(32, '0')];

/** Counters in lanes. A lane's answers depend on all that was done to it, and on nothing in another lane. */
function bank() {
  const lanes = new Map();
  return async (req, res) => {
    const name = req.headers['x-amz-meta-lane'] ?? req.url.split('/')[2];
    const lane = lanes.get(name) ?? lanes.set(name, {value: 0, polls: 0, tries: 0, notes: {}}).get(name);
    const user = req.headers.authorization?.slice(7, 8) ?? '-';
    const action = req.headers['x-amz-target'] ?? `${req.method} ${req.url.split('/')[1]}`;
    const actions = {
      'GET value': () => [200, lane.value],
      'GET fixed': () => [200, 'always'],
      'GET note': () => [user === 'u' ? 401 : 200, `${user} ${lane.notes[user]}`],
      'PUT note': () => [user === 'u' ? 401 : 204, (lane.notes[user] = String(req.body))],
      'POST add': () => [200, (lane.value += Number(req.body))],
      'DELETE value': () => [lane.value === 0 ? 404 : 200, (lane.value = 0)],
      'POST job': () => [202, (lane.polls = Number(req.body))],
      'GET job': () => [200, lane.polls-- > 0 ? 'running' : 'done'],
      'GET flaky': () => [++lane.tries % 3 === 0 ? 200 : 500, lane.value],
      'POST flaky': () => (++lane.tries % 2 === 0 ? [200, ++lane.value] : [503, 'busy']),
      'Db.GetValue': () => [200, lane.value],
      'Db.DoubleValue': () => [200, (lane.value *= 2)],
    };
    const [status, text] = actions[action]();
    // Lanes run at their own paces here, and all at once on replay.
    await sleep((name.charCodeAt(0) * 7 + lane.value) % 4);
    res.writeHead(status).end(String(text));
  };
}

async function repeatUntil(isDone, request) {
  const seen = [];
  while (!isDone(seen.at(-1))) seen.push(await request());
  return seen;
}

function randomStep({below, pick}, lane) {
  const user = pick(USERS);
  const headers = user ? {Authorization: `Bearer ${user}`} : {};
  const body = String(1 + below(2));
  const rpc = action => ask =>
    ask('POST /', {body: {}, headers: {'X-Amz-Target': action, 'X-Amz-Meta-Lane': lane}});
  return pick([
    ask => ask(`GET /value/${lane}`),
    ask => ask(`GET /value/${lane}`),
    ask => ask(`GET /fixed/${lane}`),
    ask => ask(`GET /note/${lane}`, {headers}),
    ask => ask(`PUT /note/${lane}`, {headers, body}),
    ask => ask(`POST /add/${lane}`, {body}),
    ask => ask(`DELETE /value/${lane}`),
    ask => ask(`GET /flaky/${lane}`),
    ask =>
      repeatUntil(
        last => last && last !== 503,
        () => ask(`POST /flaky/${lane}`),
      ),
    async ask => [
      await ask(`POST /job/${lane}`, {body}),
      await repeatUntil(
        last => last === 'done',
        () => ask(`GET /job/${lane}`),
      ),
    ],
    ask => Promise.all([1, 2, 3].map(() => ask(`GET /value/${lane}`))),
    async ask => (await Promise.all([1, 2].map(() => ask(`POST /add/${lane}`, {body})))).sort(),
    rpc('Db.GetValue'),
    rpc('Db.DoubleValue'),
  ]);
}

/** Rounds, in each of which some lanes take a few steps side by side. */
function randomProgram(seed) {
  const random = seeded(seed);
  const times = (count, make) => Array.from({length: count}, make);
  const rounds = times(6, () =>
    random
      .shuffle(['x', 'y', 'z'])
      .slice(0, random.pick([1, 1, 2, 3]))
      .map(lane => times(1 + random.below(3), () => randomStep(random, lane))),
  );
  const inTurn = async (items, run) => {
    const seen = [];
    for (const item of items) seen.push(await run(item));
    return seen;
  };
  return ask => inTurn(rounds, lanes => Promise.all(lanes.map(steps => inTurn(steps, step => step(ask)))));
}

describe('random programs against a stateful backend', () => {
  for (let seed = 1; seed <= Number(process.env.PROGRAMS ?? 12); seed++) {
    it(`see the same directly, while recording, in a second run and on replay: seed ${seed}`, async () => {
      await assertFourRuns(bank, randomProgram(seed), {scope: 'test'});
    });
  }
});
