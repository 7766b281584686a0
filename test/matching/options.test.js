const assert = require('node:assert/strict');
const {HttpCachingProxy} = require('../..');
const {answers, call, form, json, multipart, numbering, post, startSite} = require('../support/site');

const xml = (id, time) => post('text/xml', `<a><id>${id}</id><t>${time}</t></a>`);
const atVersion = (version, id) => ({...json({id}), path: `/v${version}/t`});
const unversioned = url => url.replace(/\/v\d/, '');
const versions = [atVersion(1, 1), atVersion(2, 1), atVersion(1, 2)];
const tenant = (name, other) => ({headers: {'X-Tenant': name, 'X-Other': other}});

/** The options; then the request to record, one that must match it, and one that must not. */
const CASES = {
  ignoreQuery: [{ignoreQuery: ['t', 'utm_*']}, '/?a=1&t=1&utm_x=1', '/?utm_y=2&a=1', '/?a=1&tt=1'],
  'a JSON path': [
    {ignoreBody: ['$.u.t']},
    json({u: {t: 1}, t: 1}),
    json({u: {}, t: 1}),
    json({u: {t: 1}, t: 2}),
  ],
  'any item': [
    {ignoreBody: ['l[*].t']},
    json({l: [{t: 1}]}),
    json({l: [{t: 2}]}),
    json({l: [{t: 1}, {t: 1}]}),
  ],
  'any key': [{ignoreBody: ['*.t']}, json({a: {t: 1}}), json({a: {t: 2}}), json({b: {t: 1}})],
  'any depth': [{ignoreBody: ['**.t']}, json({t: 1, a: [{t: 1}]}), json({a: [{t: 2}]}), json({a: [{at: 1}]})],
  'a form field': [{ignoreBody: ['u.t']}, form('a=1&u%5Bt%5D=1'), form('u[t]=2&a=1'), form('a=2')],
  'a multipart field': [
    {ignoreBody: ['t']},
    multipart([
      ['a', 1],
      ['t', 1],
    ]),
    multipart([['a', 1]]),
    multipart([['a', 2]]),
  ],
  headers: [{headers: ['X-TENANT']}, tenant('a', '1'), tenant('a', '2'), tenant('b', '1')],
  'normalize giving a body': [
    {normalize: ({body}) => body.replace(/<t>.*<\/t>/, '')},
    xml(1, 1),
    xml(1, 2),
    xml(2, 1),
  ],
  'normalize giving parts': [{normalize: ({url}) => ({url: unversioned(url)})}, ...versions],
  'normalize giving a URL': [{normalize: ({url}) => unversioned(url)}, ...versions],
  'normalize in place': [{normalize: request => (request.url = unversioned(request.url))}, ...versions],
};

describe('match options', () => {
  for (const [name, [match, recorded, alike, other]] of Object.entries(CASES)) {
    for (const [when, options] of Object.entries({before: {match}, after: {}})) {
      it(`${name}, set ${when} recording`, async () => {
        const site = await startSite(numbering(), options);
        await call(site.proxy, recorded);
        assert.deepEqual(await answers(await site.replay({match}), recorded, alike, other), ['1', '1', 501]);
      });
    }
  }

  for (const [recording, replaying] of [
    [false, true],
    [true, true],
    [true, false],
  ]) {
    it(`ignorePort ${recording} while recording and ${replaying} on replay`, async () => {
      const site = await startSite(numbering(), {match: {ignorePort: recording}});
      await call(site.proxy, 'http://api.test:81/t');
      const replay = await site.replay({match: {ignorePort: replaying}});
      const other = replaying ? '1' : 501;
      assert.deepEqual(await answers(replay, 'http://api.test:81/t', 'http://api.test:82/t', '/t'), [
        '1',
        other,
        other,
      ]);
    });
  }

  it('joins the entries of files that a new option makes one request', async () => {
    const put = {method: 'PUT', path: '/t'};
    const site = await startSite(numbering());
    await answers(site.proxy, '/t', put, '/t?now=1');
    const replay = await site.replay({match: {ignoreQuery: ['now']}});
    assert.deepEqual(await answers(replay, '/t', put, '/t?now=2'), ['1', '2', '3']);
  });

  it('names a faulty normalize function', async () => {
    for (const normalize of [
      async () => {},
      () => ({headers: {}}),
      () => ({url: '/t'}),
      () => JSON.parse(''),
    ]) {
      const {proxy} = await startSite(numbering(), {match: {normalize}});
      assert.match((await call(proxy, '/')).text, /"match.normalize" function failed/);
    }
  });

  it('refuses wrong options', () => {
    for (const [options, message] of [
      [{match: {ignoreQuery: 't'}}, /"match.ignoreQuery" must be a list/],
      [{match: {ignoreBody: [/t/]}}, /"match.ignoreBody" must be a list/],
      [{match: {header: []}}, /Did you mean "match.headers"/],
      [{match: {ignorePort: 'yes'}}, /true or false/],
      [{match: {normalize: 'x'}}, /a function/],
      [{sequence: {url: '/t'}}, /"sequence" is wrong/],
    ]) {
      assert.throws(() => new HttpCachingProxy(Object.assign({cachePath: 'unused'}, options)), message);
    }
  });
});
