const assert = require('node:assert/strict');
const zlib = require('node:zlib');
const {seeded} = require('../support/random');
const {answers, form, json, multipart, numbering, post, startSite} = require('../support/site');

const NAMES = ['a', 'A', 'b', 'a.b', 'content', '__proto__', '0'];
const WORDS = ['', '1', '01', 'x', 'X', 'x%20y', 'x%26a%3D1', 'true', 'a=1'];
const NUMBERS = ['1', '1.0', '0', '-0', '9007199254740992', '9007199254740993', '1e400', '2e400'];
const LEAVES = [
  ...NUMBERS,
  '"1"',
  'null',
  '"null"',
  '""',
  '"a b"',
  '"a  b"',
  '"é"',
  '"\\""',
  '"\\\\"',
  '"\\ud800"',
];
const PATHS = ['/t', '/T', '/t/', '//t', '/%74', '/x/../t', '/t;v', '/t%2Fu', '/t/u'];
const CODINGS = {gzip: zlib.gzipSync, deflate: zlib.deflateSync, br: zlib.brotliCompressSync};

/** Makes what requests mean, and spells one meaning in any number of ways. */
function generator(seed) {
  const {below, pick, shuffle} = seeded(seed);
  const some = (make, least = 0) => Array.from({length: least + below(3)}, make);
  const named = make => [...new Set(some(() => pick(NAMES), 1))].sort().map(name => [name, make()]);
  const fields = () => named(() => some(() => pick(WORDS), 1));
  const value = depth => {
    const kind = below(depth > 1 ? 1 : 3);
    if (kind === 0) return pick(LEAVES);
    return kind === 1 ? some(() => value(depth + 1)) : {members: named(() => value(depth + 1))};
  };
  const parts = {
    method: () => pick(['POST', 'PUT']),
    path: () => pick(PATHS),
    query: fields,
    body: () => pick([{json: value(0)}, {json: value(0)}, {form: fields()}, {multipart: fields()}]),
  };

  /** Names in any order, but the values of one name in theirs. */
  function interleaved(groups) {
    const left = new Map(groups.map(([name, values]) => [name, [...values]]));
    const names = shuffle(groups.flatMap(([name, values]) => values.map(() => name)));
    return names.map(name => [name, left.get(name).shift()]);
  }
  const pairs = groups =>
    interleaved(groups)
      .map(pair => pair.join('='))
      .join('&');
  const spaced = text => pick(['', ' ', '\r\n\t']) + text + pick(['', ' ']);
  function jsonText(item) {
    if (typeof item === 'string') return spaced(item.replace('é', pick(['é', '\\u00e9'])));
    if (Array.isArray(item)) return spaced(`[${item.map(jsonText).join(',')}]`);
    const members = shuffle(item.members).map(
      ([name, member]) => `${spaced(`"${name}"`)}:${jsonText(member)}`,
    );
    return spaced(`{${members.join(',')}}`);
  }
  function withBody(body) {
    if (body.form) return form(pairs(body.form));
    if (body.multipart) return multipart(interleaved(body.multipart), `cut${below(1e6)}`);
    return post(pick(['application/json', 'Application/JSON; charset=utf-8']), jsonText(body.json));
  }

  return {
    /** Distinct meanings, each one part away from the one before. */
    meanings(count) {
      let latest = Object.fromEntries(Object.entries(parts).map(([name, make]) => [name, make()]));
      const found = new Map();
      while (found.size < count) {
        const part = pick(['method', 'path', 'query', 'body', 'body', 'body']);
        latest = {...latest, [part]: parts[part]()};
        found.set(JSON.stringify(latest), latest);
      }
      return [...found.values()];
    },
    spell({method, path, query, body: meant}) {
      const {headers, body} = withBody(meant);
      const coding = pick([undefined, ...Object.keys(CODINGS)]);
      const host = pick(['api.test', 'API.Test', 'api.test:80']);
      const noise = {Host: host, 'User-Agent': `agent/${below(99)}`, [`X-${below(9)}`]: 'x'};
      return {
        method,
        path: `http://${host}${path}?${pairs(query)}`,
        headers: {...headers, ...noise, ...(coding && {'Content-Encoding': coding})},
        body: coding ? CODINGS[coding](body) : body,
      };
    },
  };
}

const upTo = count => Array.from({length: count}, (_, i) => String(i + 1));

describe('matching, for generated requests', () => {
  for (const seed of [20011, 777781, 123456789]) {
    it(`keeps meanings apart and finds each in another spelling (seed ${seed})`, async () => {
      const random = generator(seed);
      const meanings = random.meanings(80);
      const site = await startSite(numbering());
      assert.deepEqual(await answers(site.proxy, ...meanings.map(random.spell)), upTo(80));
      const replay = await site.replay();
      assert.deepEqual(await answers(replay, ...meanings.map(random.spell)), upTo(80));
    });
  }

  it('keeps near twins apart', async () => {
    const requests = [
      ...PATHS,
      ...['', 'a', 'a=', 'a=1&a=2', 'a=2&a=1', 'a=1,2', 'a=1&b=2', 'a=1%26b=2', 'a=+', 'a=%2B'].map(
        q => `/t?${q}`,
      ),
      '/t?l[][a]=1&l[][b]=2',
      '/t?l[][b]=2&l[][a]=1',
      ...[...LEAVES, '"\\ud801"', '[1,2]', '[2,1]', '[[1],2]', '[]', '{}'].map(leaf => json(`{"v":${leaf}}`)),
      ...['{"v":1,"v":2}', '{"v":2,"v":1}', '{"v":', '{ "v":'].map(json),
      ...['a b', 'a  b', Buffer.from([0xfe]), Buffer.from([0xff])].map(body => post('text/plain', body)),
      multipart(
        [
          ['a', '1'],
          ['b', '2'],
        ],
        'cut',
        'mixed',
      ),
      multipart(
        [
          ['b', '2'],
          ['a', '1'],
        ],
        'cut',
        'mixed',
      ),
      multipart([['a', '1', 'text/csv']]),
      multipart([['a', '1']]),
      {path: '/t', headers: {Host: 'one.test'}},
      {path: '/t', headers: {Host: 'two.test'}},
    ];
    const site = await startSite(numbering());
    assert.deepEqual(await answers(site.proxy, ...requests), upTo(requests.length));
    assert.deepEqual(await answers(await site.replay(), ...requests), upTo(requests.length));
  });
});
