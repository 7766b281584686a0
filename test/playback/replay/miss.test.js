const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {fetching, hcp} = require('../../support/cli');
const {editHar} = require('../../support/files');
const {onlySnapshot} = require('../../support/snapshots');
const {answers, call, form, json, multipart, numbering, post, startSite} = require('../../support/site');

const jsonPart = (id, subtype) => multipart([['meta', `{"id":${id}}`, 'application/json']], 'cut', subtype);

/** What is recorded, what is asked, the difference, and the option that the message suggests. */
const CASES = [
  [json({user: {id: 1}}), json({user: {id: 2}}), 'body user.id: 1, now 2', {ignoreBody: ['user.id']}],
  [json({id: 1}), json({id: '1'}), 'body id: 1, now "1"', {ignoreBody: ['id']}],
  [json({l: [1]}), json({l: [1, 2]}), 'body l[1]: (absent), now 2', {ignoreBody: ['l']}],
  [json([{id: 1}]), json([{id: 2}]), 'body [0].id: 1, now 2', {ignoreBody: ['[0].id']}],
  ['/?content=1', '/?content=2', 'query content: 1, now 2', {ignoreQuery: ['content']}],
  ['/?a', '/?a=', 'query a: (no "="), now (empty)', {ignoreQuery: ['a']}],
  ['/?a=1&a=2', '/?a=1&a=3', 'query a[1]: 2, now 3', {ignoreQuery: ['a']}],
  [form('json=1'), form('json=2'), 'body json: 1, now 2', {ignoreBody: ['json']}],
  [multipart([['f', 'é']]), multipart([['f', 'ü']]), 'body f: é, now ü', {ignoreBody: ['f']}],
  [jsonPart(1), jsonPart(2), 'body meta.id: 1, now 2', {ignoreBody: ['id']}],
  [jsonPart(1, 'related'), jsonPart(2, 'related'), 'body [0].id: 1, now 2', {ignoreBody: ['id']}],
  ['/', 'http://api.test:81/', 'port: (default), now 81', {ignorePort: true}],
  ['/', '/?', 'query: (absent), now (a "?" or "&" with no name)'],
  [
    post('a/b', Buffer.from([0, 255])),
    post('a/b', Buffer.from([0, 254])),
    'body: \\x00\\xff, now \\x00\\xfe',
  ],
  [
    post('a/b', `${'é'.repeat(50)}-1`),
    post('a/b', `${'é'.repeat(50)}-2`),
    `body: ...${'é'.repeat(14)}-1, now ...${'é'.repeat(14)}-2`,
  ],
  [
    multipart([['f', 1]]),
    multipart([
      ['f', 1],
      ['g', 2],
    ]),
    'body g: (absent), now 2',
    {ignoreBody: ['g']},
  ],
  [json({a: 1}), {method: 'POST'}, 'body: {"a":1} (json), now (empty)'],
  ['/users/1', '/users/2', 'path: /users/1, now /users/2'],
  ['/', {method: 'DELETE'}, 'method: GET, now DELETE'],
  ['/', {headers: {Host: 'other.test'}}, 'header host: (absent), now other.test'],
  ['/', {headers: {Range: 'bytes=0-1'}}, 'header range: (absent), now bytes=0-1'],
  ['/', {headers: {'If-Match': '"a"'}}, 'header if-match: the snapshot has no ETag to compare it with'],
  [post('text/xml', '<a>\n1</a>'), post('text/xml', '<a>\n2</a>'), 'body: <a>\\n1</a>, now <a>\\n2</a>'],
  [json({a: 1}), post('text/plain', 'a\n'), 'body: {"a":1} (json), now a\\n (bytes)'],
];

describe('a miss', () => {
  for (const [recorded, asked, difference, match] of CASES) {
    it(`says ${difference}`, async () => {
      const site = await startSite(numbering());
      await call(site.proxy, recorded);
      const replay = await site.replay();
      const logged = [];
      replay.logError = (request, error) => logged.push(error.message);
      const {status, text} = await call(replay, asked);
      const [{nearest, differences, fix, message}] = replay.report().misses;
      assert.deepEqual([status, nearest, differences], [501, onlySnapshot(replay), [difference]]);
      assert.deepEqual([text, ...logged], [`${message}\n`, message]);
      for (const part of [nearest, difference, fix, 'HCP_MODE=auto']) assert.ok(text.includes(part), text);
      if (!match) return assert.doesNotMatch(fix, /match\.ignore/);
      const [[option, value]] = Object.entries(match);
      assert.ok(fix.includes(`match.${option}: ${value === true ? value : `['${value[0]}']`}`), fix);
      assert.deepEqual(await answers(await site.replay({match}), asked), ['1']);
    });
  }

  const stamped = time => post('text/xml', `<Order><Created>${time}</Created></Order>`);
  for (const [recorded, asked, isAdvised] of [
    ['/users', '/orders', false],
    ['/users/1', '/users/2', false],
    ['/days/2031-01-05', '/days/latest', false],
    ['/days/2031-01-05', '/days/2031-01-06', true],
    ['/jobs/0b9d6bcd-bbfd-4b2d-9b5d-ab8dfbbd4bed', '/jobs/6ec0bd7f-11c0-43da-975e-2a8ad9ebae0b', false],
    [post('text/plain', 'start'), post('text/plain', 'cancel'), false],
    [stamped('10:15'), stamped('11:47'), true],
  ]) {
    it(`${isAdvised ? 'suggests' : 'does not suggest'} match.normalize for ${asked.body ?? asked}`, async () => {
      const site = await startSite(numbering());
      await call(site.proxy, recorded);
      const {status, text} = await call(await site.replay(), asked);
      assert.deepEqual([status, text.includes('match.normalize')], [501, isAdvised]);
    });
  }

  it('names the request once in the log', async () => {
    const {stderr} = await hcp(['run', '--mode', 'replay', ...fetching('http://api.test/a')]);
    assert.equal(stderr.split('\n')[0], 'hcp: No snapshot for GET http://api.test/a');
  });

  it('finds the nearest among many requests to one URL', async () => {
    const site = await startSite(numbering());
    await answers(site.proxy, ...Array.from({length: 260}, (_, id) => json({id, name: `n${id}`, at: 1})));
    const replay = await site.replay();
    const ids = Array.from({length: 10}, (_, i) => i * 26);
    await answers(replay, ...ids.map(id => json({id, name: `n${id}`, at: 2})));
    assert.deepEqual(
      replay.report().misses.map(miss => miss.differences),
      ids.map(() => ['body at: 1, now 2']),
    );
  });

  it('names the scope that has the snapshot', async () => {
    const site = await startSite(numbering());
    site.proxy.scope('one');
    await call(site.proxy, '/');
    assert.match((await call(await site.replay(), '/')).text, /scope: one, now \(none\)/);
  });

  it('names a damaged file that may have held the answer', async () => {
    const site = await startSite(numbering());
    await call(site.proxy, '/a');
    fs.writeFileSync(path.join(onlySnapshot(site.proxy), '../mine.har'), '{');
    assert.match((await call(await site.replay(), '/b')).text, /mine\.har: it is not valid JSON/);
  });

  it('says where a file belongs whose path was edited', async () => {
    const site = await startSite(numbering());
    await call(site.proxy, '/a');
    editHar(onlySnapshot(site.proxy), log => (log.entries[0].request.url = 'http://api.test/b'));
    assert.match((await call(await site.replay(), '/b')).text, /move the file to .*GET-b-\w{12}\.har/);
  });
});
