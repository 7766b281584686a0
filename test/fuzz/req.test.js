const assert = require('node:assert/strict');
const {spawn} = require('node:child_process');
const {once} = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const {helpText} = require('../../dist/req/flags');
const {startBackend} = require('../support/backend');
const {afterTest} = require('../support/cleanup');
const {folderWith} = require('../support/cli');
const {seeded} = require('../support/random');
const {assertClear, cases} = require('./support');

const FLAGS = [...helpText().matchAll(/^ {2}(?:(-\S),? )?(--[\w-]+)?( [A-Z]+\b)?/gm)].flatMap(
  ([, ...names]) =>
    names.slice(0, 2).flatMap(name => (name ? [{name, takesValue: names[2] !== undefined}] : [])),
);
const VALUES = [
  ['', ' ', '0', '-1', '1e9', '9m', 'json', 'a/b', 'a/b\nc', 'latin1', 'utf-16', 'hex', 'curl', '☃', 'é'],
  ['constructor', '__proto__', 'in.json', 'blob', 'none', '.', '127.0.0.1'],
].flat();
const NAMES = [
  'a',
  'b',
  'l[]',
  'l[0]',
  'l[9]',
  '[]',
  'a.b',
  '.',
  '\\',
  'a\\.b',
  '__proto__',
  '☃',
  'a.'.repeat(1000),
];
const HEADERS = ['X-A', 'Host', 'Content-Type', 'Content-Length', 'Content-Encoding', 'Connection', 'Cookie'];
const SPLINTERS = [...'=:@+?#/\\.[]%&- \n\té☃'.split(''), '==', '--', '//', 'har:', 'GET', 'a', '1'];

function generator(seed, port) {
  const {below, pick, shuffle} = seeded(seed);
  const some = (make, most) => Array.from({length: below(most + 1)}, make);
  const noise = () => some(() => pick(SPLINTERS), 4).join('');
  const value = () => (below(4) ? pick(VALUES) : noise());
  const host = `127.0.0.1:${port}`;
  const url = () =>
    pick([
      `:${port}/`,
      `//${host}/`,
      `${host}/`,
      `http://${value()}@${host}/`,
      `ws://u:%0a@${host}/`,
      'shop/',
    ]);
  const target = () => (below(5) ? url() + noise() : pick(['har:in.har', `har:in.har#${value()}`, noise()]));
  const param = () =>
    pick([
      `${pick(NAMES)}${pick(['=', '==', '=@', '=\\'])}${value()}`,
      `${pick(NAMES)}=${value()}`,
      `?${pick(NAMES)}=${value()}`,
      `${pick(HEADERS)}:${value()}`,
      pick(['Content-Type:application/x-www-form-urlencoded', 'Transfer-Encoding:chunked', '+order']),
      pick([`@${pick(VALUES)}`, `+${value()}`, noise()]),
    ]);
  const flag = () => {
    const {name, takesValue} = pick(FLAGS);
    return takesValue ? [name, value()] : [name];
  };
  return {
    request: () => [
      ...some(() => pick(['POST', 'PUT', 'GET', 'HEAD', 'DELETE', 'OPTIONS', 'CONNECT', 'post']), 1),
      target(),
      ...shuffle([...some(() => [param()], 3), ...some(flag, 2)]).flat(),
      ...(below(8) ? [] : ['--', value()]),
    ],
    profile: () => [
      'profile',
      pick(['add', 'new', 'edit', 'mod', 'rm', 'payload', 'pl', 'ls', noise()]),
      ...(below(9)
        ? [pick(['one', 'two', '__proto__', noise()]), ...some(() => pick([url(), 'order']), 1)]
        : []),
      ...some(param, 2),
      ...(below(4) ? [] : flag()),
    ],
  };
}

/** The outcome of each of `count` lists of one kind, and the requests that arrived. */
async function drive(seed, kind, count) {
  const backend = await startBackend((_req, res) => res.end());
  const lists = Array.from(cases(count), generator(seed, backend.port)[kind]);
  const request = {method: 'POST', url: `${backend.url}/x`, postData: {text: '{"a":"__secret_NONE__"}'}};
  const cwd = folderWith({
    'cases.json': {origin: backend.url, lists},
    '.sleuthrc': {profiles: {shop: {host: backend.url, query: {q: 1}, payloads: {order: {a: {b: 1}}}}}},
    'in.har': {log: {entries: [{request}]}},
    'in.json': [1],
    blob: Buffer.from([0xff, 0xff, 0xff]),
  });
  // With no PATH and this HOME, it finds no clipboard and no browser.
  const options = {cwd, env: {HOME: cwd, USERPROFILE: cwd, PATH: ''}, stdio: 'ignore'};
  const child = spawn(process.execPath, [require.resolve('./req-driver')], options);
  afterTest(() => child.kill());
  assert.deepEqual(await once(child, 'exit'), [0, null]);
  const outcomes = JSON.parse(fs.readFileSync(path.join(cwd, 'outcomes.json'), 'utf8'));
  for (const [i, outcome] of outcomes.entries()) {
    outcome.args = JSON.stringify(lists[i]).slice(0, 500);
    assert.equal(outcome.crash, undefined, `${outcome.args}: ${outcome.crash}`);
    if (outcome.message === undefined) continue;
    assertClear(outcome.message, outcome.args);
    assert.ok([64, 66, 115].includes(outcome.code), outcome.args);
  }
  return {outcomes, requests: backend.requests};
}

describe('req, for generated arguments', () => {
  it('sends the very request that it shows, or names the mistake', async () => {
    const {outcomes, requests} = await drive(1, 'request', 800);
    const sent = outcomes.filter(outcome => outcome.sent);
    assert.ok(sent.length > outcomes.length / 8, `only ${sent.length} were sent`);
    const lines = pairs =>
      pairs
        .filter(([name]) => !/^(Connection|Transfer-Encoding)$/.test(name))
        .map(([name, value]) => `${name}: ${value.trim()}`);
    for (const [i, {args, status, sent: shown}] of sent.entries()) {
      assert.equal(status, 200, args);
      const {method, url, rawHeaders, body} = requests[i];
      const headers = rawHeaders.flatMap((name, at) => (at % 2 ? [] : [[name, rawHeaders[at + 1]]]));
      assert.deepEqual(
        [method, url, lines(headers), body.length],
        [shown.method, shown.path, lines(shown.headers), shown.length],
        args,
      );
    }
  });

  it('leaves every profile usable, or names the mistake', async () => {
    const {outcomes} = await drive(2, 'profile', 300);
    const done = outcomes.filter(({profiles}) => profiles);
    assert.ok(done.some(({profiles}) => profiles.length > 1));
    for (const {profiles, args} of done) assert.ok(profiles.includes('shop'), args);
    for (const {message = '', args} of outcomes) assert.doesNotMatch(message, /sleuthrc/, args);
  });
});
