const assert = require('node:assert/strict');
const {randomBytes, randomUUID} = require('node:crypto');
const fs = require('node:fs');
const {gunzipSync, gzipSync} = require('node:zlib');
const {shortHash} = require('../../dist/support/file-names');
const {editHar, readHar, snapshotFiles} = require('../support/files');
const {assertNoLeak} = require('../support/leaks');
const {startProxy} = require('../support/proxy');
const {
  ALL,
  bearer,
  FORM,
  inScope,
  json,
  PASSWORD,
  recordedScenario,
  shop,
  succeeds,
} = require('./scenario-support');

const random = () => `t0${randomBytes(12).toString('hex')}`;

async function lifeOfItem(ask) {
  const before = (await ask('GET /items')).json;
  const {id} = (await ask('POST /items', {name: 'pen'})).json;
  const {name} = (await ask(`PUT /items/${id}`, {name: 'ink'})).json;
  const listed = (await ask('GET /items')).json;
  await ask(`DELETE /items/${id}`);
  const after = (await ask('GET /items')).json;
  return [id, name, before.length, listed[0].id, after.length, (await ask(`GET /items/${id}`)).status];
}

describe('a scenario with writes', () => {
  for (const [place, program] of [
    ['a scope', inScope(lifeOfItem)],
    ['the top folder', lifeOfItem],
  ]) {
    it(`is refreshed in order with the new id, again and again, in ${place}`, async () => {
      const {run, sent, replay, cachePath} = await recordedScenario(shop(), program);
      const {length} = snapshotFiles(cachePath);
      for (const [id, flag] of [
        [104, ''],
        [105, ' --touch'],
        [106, ''],
      ]) {
        await succeeds(run(ALL + flag));
        const [list, item] = ['GET /items', `/items/${id}`];
        assert.deepEqual(sent(), [
          list,
          'POST /items',
          `PUT ${item}`,
          list,
          `DELETE ${item}`,
          list,
          `GET ${item}`,
        ]);
      }
      assert.equal(snapshotFiles(cachePath).length, length);
      assert.deepEqual(await replay(), [106, 'ink', 0, 106, 0, 404]);
    });
  }

  it('stays as it is if nothing changed, without --all-methods, and in a verification', async () => {
    const state = {next: 103};
    const {run, sent, committed} = await recordedScenario(shop(state), inScope(lifeOfItem));
    const before = committed();
    assert.match((await run('refresh')).stderr, /checked 0 of 7 requests/);
    assert.deepEqual(sent(), []);
    const reads = await run('verify --json');
    assert.deepEqual([reads.code, JSON.parse(reads.stdout).total, sent()], [0, 7, ['GET /items']]);
    await succeeds(run('verify --all-methods'));
    state.next = 103;
    assert.match((await succeeds(run(ALL))).stderr, /7 unchanged/);
    assert.deepEqual(committed(), before);
  });

  for (const status of [503, 401, 404]) {
    it(`stays whole and sends no later write after a ${status}`, async () => {
      const state = {next: 103, status};
      const {run, sent, committed, replay} = await recordedScenario(shop(state), inScope(lifeOfItem));
      const before = committed();
      state.fails = ({method}) => method === 'PUT';
      const {code, stdout} = await run(ALL);
      assert.match(stdout, new RegExp(`failed +the backend answered ${status}`));
      assert.deepEqual([code, sent().at(-1), committed()], [1, 'PUT /items/104', before]);
      assert.deepEqual(
        [(await run('verify --all-methods')).code, sent().includes('DELETE /items/105')],
        [1, false],
      );
      assert.equal((await replay())[0], 103);
    });
  }

  it('runs whole for a filter, and in a verification up to what that picks', async () => {
    const {run, sent} = await recordedScenario(shop(), inScope(lifeOfItem));
    await succeeds(run('verify --all-methods PUT'));
    assert.deepEqual(sent(), ['GET /items', 'POST /items', 'PUT /items/104']);
    await succeeds(run(`${ALL} PUT`));
    assert.equal(sent().length, 7);
  });

  it('parts an entry whose steps no longer get the same answer', async () => {
    const state = {next: 103};
    const {run, replay} = await recordedScenario(shop(state), inScope(lifeOfItem));
    state.others = () => (state.next > 104 ? [{id: 1, name: 'log'}] : []);
    await succeeds(run(ALL));
    assert.deepEqual(await replay(), [104, 'ink', 0, 104, 1, 404]);
  });

  it('carries short ids that take each other’s place, and leaves equal numbers alone', async () => {
    const {run, backend, replay} = await recordedScenario(
      shop({next: 1}),
      inScope(async ask => {
        const first = (await ask('POST /items', {name: 'a'})).json.id;
        const second = (await ask('POST /items', {name: 'b', count: 1, parentId: first})).json.id;
        await ask('GET /users/1');
        await ask('GET /items?page=1&limit=2');
        return [(await ask(`GET /items/${first}`)).json, (await ask(`GET /items/${second}`)).json];
      }),
    );
    await succeeds(run(ALL));
    assert.deepEqual(
      backend.requests.slice(2).map(({url}) => url),
      ['/users/1', '/items?page=1&limit=2', '/items/3', '/items/4'],
    );
    assert.deepEqual(await replay(), [
      {id: 3, name: 'a'},
      {id: 4, name: 'b', count: 1, parentId: 3},
    ]);
  });

  it('stays whole where a number may or may not be the new id', async () => {
    const {run, committed, sent} = await recordedScenario(
      shop({next: 1}),
      inScope(async ask => {
        await ask('POST /items', {name: 'a'});
        await ask('POST /items', {name: 'b', shelfId: 1});
      }),
    );
    const before = committed();
    assert.match((await run(ALL)).stdout, /failed +it may or may not hold the id that POST \/items gives/);
    assert.deepEqual([committed(), sent()], [before, ['POST /items']]);
  });

  it('finds an item of a list again by its words, and never takes another for it', async () => {
    const state = {list: [{id: 11, name: 'mine'}]};
    const {run, sent, replay} = await recordedScenario(
      (req, res) => json(res, req.method === 'GET' ? state.list : {}),
      async ask => {
        const {id} = (await ask('GET /items')).json.find(({name}) => name === 'mine');
        return [id, (await ask(`DELETE /items/${id}`)).status];
      },
    );
    state.list = [{id: 12, name: 'theirs'}];
    assert.deepEqual([(await run(ALL)).code, sent()], [1, ['GET /items']]);
    state.list.push({id: 13, name: 'mine'});
    await succeeds(run(ALL));
    assert.deepEqual(await replay(), [13, 200]);
  });

  it('keeps work that ran side by side waiting for the reads that have moved', async () => {
    const {run, replay, cachePath} = await recordedScenario(
      shop(),
      inScope(async ask => {
        const created = await Promise.all(['a', 'b'].map(name => ask('POST /items', {name})));
        const all = method => Promise.all(created.map(({json}) => ask(`${method} /items/${json.id}`)));
        const found = await all('GET');
        await all('DELETE');
        return found.map(({json}) => json.name);
      }),
    );
    const awaitedReads = () =>
      snapshotFiles(cachePath).flatMap(
        file => readHar(file).log.entries[0]._steps[0].reads?.split(' ') ?? [],
      );
    const before = awaitedReads();
    await succeeds(run(ALL));
    assert.equal(awaitedReads().filter(tag => !before.includes(tag)).length, before.length);
    assert.deepEqual(await replay(), ['a', 'b']);
  });

  it('is refreshed in the format of the first release', async () => {
    const {run, replay, cachePath} = await recordedScenario(shop(), async ask => {
      const {id} = (await ask('POST /items', {name: 'pen'})).json;
      const found = (await ask(`GET /items/${id}`)).json.id;
      await ask(`DELETE /items/${id}`);
      return [found, (await ask(`GET /items/${id}`)).status];
    });
    const [remove, , create] = snapshotFiles(cachePath).map(file => /([^/\\]+)\.har$/.exec(file)[1]);
    for (const file of snapshotFiles(cachePath)) {
      editHar(file, log => {
        log._formatVersion = 1;
        for (const entry of log.entries) {
          const {after} = entry._steps[0];
          entry._after = after === remove ? `${remove}+${shortHash(create, 6)}` : after;
          for (const field of ['_steps', '_write', '_recordedWith']) delete entry[field];
        }
      });
    }
    await succeeds(run(ALL));
    assert.deepEqual(await replay(), [104, 404]);
  });

  it('sends new idempotency keys and generated ids, as often as recorded, and stores the old ones', async () => {
    const seen = new Set();
    const {run, backend, committed, replay, cwd} = await recordedScenario(
      (req, res) => {
        const isNew = !seen.has(req.url);
        seen.add(req.url);
        json(res, {id: req.url.slice(6)}, req.method === 'GET' || !isNew ? 200 : 201);
      },
      inScope(async ask => {
        const [id, key] = [randomUUID(), {'Idempotency-Key': randomUUID()}];
        const statuses = [];
        for (let i = 0; i < 2; i++) statuses.push((await ask(`PUT /docs/${id}`, {}, key)).status);
        return [statuses, (await ask(`GET /docs/${id}`)).json.id === id];
      }),
      {match: {generated: ['uuid']}},
    );
    fs.writeFileSync(`${cwd}/hcp.config.json`, '{"match": {"generated": ["uuid"]}}');
    const before = committed();
    await succeeds(run(ALL));
    const [first, second] = backend.requests.map(({headers}) => headers['idempotency-key']);
    assert.ok(first === second && !JSON.stringify(before).includes(first));
    assert.deepEqual([seen.size, committed(), await replay()], [2, before, [[201, 200], true]]);
  });

  it('polls until the job is done, however long it takes now, within the time limit', async () => {
    const state = {id: 40, left: 0, polls: 2};
    const {run, replay, cwd, committed} = await recordedScenario(
      (req, res) => {
        if (req.method === 'POST') Object.assign(state, {id: state.id + 1, left: state.polls});
        const isDone = req.method === 'GET' && state.left-- <= 0;
        json(res, {id: state.id, status: isDone ? 'done' : 'pending'});
      },
      inScope(async ask => {
        let job = (await ask('POST /jobs', {})).json;
        while (job.status !== 'done') job = (await ask(`GET /jobs/${job.id}`)).json;
        return job.id;
      }),
    );
    const before = committed();
    Object.assign(state, {id: 40, polls: 0});
    await succeeds(run(ALL));
    state.polls = Infinity;
    fs.writeFileSync(`${cwd}/hcp.config.json`, '{"timeout": 1500}');
    assert.match((await run(ALL)).stdout, /failed +the poll did not get to its last recorded answer/);
    assert.deepEqual(committed(), before);
    for (state.polls of [3, 0]) await succeeds(run(ALL));
    assert.equal(await replay(), 44);
  });

  it('carries an ETag, and stores it only if an answer has changed', async () => {
    const doc = {text: 'a'};
    let etag;
    const {run, replay, committed} = await recordedScenario(
      (req, res) => {
        if (req.method === 'GET') return json(res, {}, 200, {ETag: (etag = `"${random()}"`)});
        json(res, doc, req.headers['if-match'] === etag ? 200 : 412);
      },
      async ask => (await ask('PUT /doc', {}, {'If-Match': (await ask('GET /doc')).headers.etag})).json,
    );
    const before = committed();
    await succeeds(run(ALL));
    assert.deepEqual(committed(), before);
    doc.text = 'b';
    await succeeds(run(ALL));
    assert.deepEqual(await replay(), {text: 'b'});
  });

  it('carries ids through gzip, GraphQL, XML and multipart', async () => {
    let id = 6;
    const {run, replay} = await recordedScenario(
      (req, res) => {
        if (req.body.includes('createUser'))
          return res
            .writeHead(200, {'Content-Type': 'application/json', 'Content-Encoding': 'gzip'})
            .end(gzipSync(JSON.stringify({data: {createUser: {id: ++id}}})));
        res
          .writeHead(new RegExp(`\\b${id}\\b`).test(req.body) ? 200 : 404)
          .end(`<r><Key>a/b ${id}</Key></r>`);
      },
      inScope(async ask => {
        const {body} = await ask(
          'POST /graphql',
          {query: 'mutation {createUser {id}}'},
          {'Accept-Encoding': 'gzip'},
        );
        const user = JSON.parse(gunzipSync(body)).data.createUser.id;
        const part = `--b\r\nContent-Disposition: form-data; name="user_id"\r\n\r\n${user}\r\n--b--\r\n`;
        const answers = [
          await ask('POST /graphql', {query: `{user(id: "${user}") {name}}`}),
          await ask('POST /graphql', {query: 'query($id: ID) {user(id: $id) {name}}', variables: {id: user}}),
          await ask('POST /soap', `<r><UserId>${user}</UserId></r>`, {'Content-Type': 'text/xml'}),
          await ask('POST /upload', part, {'Content-Type': 'multipart/form-data; boundary=b'}),
        ];
        return [user, ...answers.map(({status}) => status)];
      }),
    );
    await succeeds(run(ALL));
    assert.deepEqual(await replay(), [8, 200, 200, 200, 200]);
  });
});

describe('a form with a CSRF token', () => {
  async function formProject() {
    const sessions = new Map();
    const issued = [];
    const handler = (req, res) => {
      const sid = /sid=(\w+)/.exec(req.headers.cookie ?? '')?.[1];
      if (req.url === '/form') {
        const [fresh, csrf] = [random(), `${random()}+/=`];
        sessions.set(fresh, csrf);
        issued.push(fresh);
        res.writeHead(200, {
          'Content-Type': 'text/html',
          'Set-Cookie': [`sid=${fresh}; HttpOnly`, `cart=${issued.length}`],
        });
        return res.end(`<form action="/send"><input type=hidden value="${csrf}" name="_csrf"></form>`);
      }
      if (!sessions.has(sid) || !req.headers.cookie.includes(`cart=${issued.length}`))
        return res.writeHead(403).end();
      if (req.method === 'GET') return res.end(`thanks for ${req.url}`);
      if (new URLSearchParams(String(req.body)).get('_csrf') !== sessions.get(sid))
        return res.writeHead(403).end();
      res.writeHead(303, {Location: `/receipts/${issued.length}`}).end();
    };
    const program = async ask => {
      const {text, headers} = await ask('GET /form');
      const cookie = {Cookie: headers['set-cookie'].map(line => line.split(';')[0]).join('; ')};
      const body = String(new URLSearchParams({_csrf: /value="(.*?)"/.exec(text)[1], text: 'hi'}));
      const {location} = (await ask('POST /send', body, {...FORM, ...cookie})).headers;
      return (await ask(`GET ${location}`, null, cookie)).text;
    };
    return {issued, ...(await recordedScenario(handler, program))};
  }

  it('is refreshed with its POST, its cookies and its redirect, or not at all', async () => {
    const {run, sent, replay, issued, cachePath} = await formProject();
    assert.match(
      (await run('refresh')).stdout,
      /because of POST \/send: POST may change something; --all-methods/,
    );
    assert.deepEqual(sent(), []);
    await succeeds(run(ALL));
    const {stdout} = await succeeds(run(ALL));
    assertNoLeak(issued, cachePath, stdout);
    assert.equal(await replay(), 'thanks for /receipts/3');
  });

  it('is not refreshed alone by the inspector', async () => {
    const {cachePath, sent} = await formProject();
    const {inspectorUrl} = await startProxy({cachePath, inspector: true});
    const api = (route, id, init) =>
      fetch(`${inspectorUrl.replace('/?', `/api/${route}?`)}&id=${encodeURIComponent(id)}`, init);
    const {id} = (await (await api('snapshots')).json()).find(({path}) => path === '/form');
    const refused = await api('refresh', id, {method: 'POST'});
    assert.match(await refused.text(), /its scenario is left as it is/);
    assert.deepEqual(sent(), []);
  });
});

describe('a login', () => {
  const base64 = value => Buffer.from(JSON.stringify(value)).toString('base64url');
  const jwt = () => `${base64({alg: 'HS256'})}.${base64({jti: random()})}.${random()}`;
  const ENV = {PASSWORD};

  function loginProject(program, {field = 'token', newToken = random, secrets = ENV} = {}) {
    const state = {users: new Map(), issued: [], motto: 'old'};
    const items = shop();
    const handler = (req, res) => {
      const token = req.headers.authorization?.slice(7);
      if (req.url === '/login') {
        const {user, password} = JSON.parse(req.body);
        if (password !== PASSWORD) return json(res, {ok: false});
        state.issued.push(newToken());
        state.users.set(state.issued.at(-1), user);
        return json(res, {[field]: state.issued.at(-1)});
      }
      if (req.url === '/public') return json(res, {});
      if (!state.users.has(token)) return json(res, {}, 401);
      if (req.url === '/logout') return json(res, state.users.delete(token));
      return req.url === '/me' ? json(res, `${state.users.get(token)} ${state.motto}`) : items(req, res);
    };
    const withLogin = (ask, proxy) =>
      program(ask, proxy, async user =>
        bearer((await ask('POST /login', {user, password: PASSWORD})).json[field]),
      );
    return recordedScenario(handler, withLogin, {secrets}).then(project => ({state, ...project}));
  }

  async function twoCallers(ask, _proxy, logIn) {
    await ask('GET /public');
    const callers = [await logIn('ann'), await logIn('bo')];
    return [(await ask('GET /me', null, callers[0])).json, (await ask('GET /me', null, callers[1])).json];
  }

  for (const [name, options] of Object.entries({
    'an opaque token': {},
    'an access token': {field: 'access_token'},
    'a JWT': {newToken: jwt},
  })) {
    it(`carries ${name} for each caller, and lets it out nowhere`, async () => {
      const {run, state, committed, replay, cachePath} = await loginProject(twoCallers, options);
      const before = committed();
      const outputs = [await succeeds(run(`${ALL} --secret PASSWORD`, ENV))];
      assert.deepEqual(committed(), before);
      for (state.motto of ['newer', 'new']) {
        outputs.push(await succeeds(run('verify --all-methods --markdown --secret PASSWORD', ENV)));
        outputs.push(await succeeds(run(`${ALL} --secret PASSWORD`, ENV)));
      }
      assert.match(outputs[1].stdout, /^### API drift\n\nchecked 5 of 5 requests/);
      assertNoLeak([PASSWORD, ...state.issued.map(token => token.split('.').at(-1))], cachePath, ...outputs);
      assert.deepEqual(await replay(), ['ann new', 'bo new']);
    });
  }

  it('carries a token too short to be taken for one', async () => {
    let count = 0;
    const {run, replay} = await loginProject(twoCallers, {newToken: () => `t${++count}`});
    await succeeds(run(`${ALL} --secret PASSWORD`, ENV));
    assert.deepEqual(await replay(), ['ann old', 'bo old']);
  });

  it('fails a verification that could not log in, and says what mends it', async () => {
    const {run, committed} = await loginProject(twoCallers);
    const before = committed();
    for (const [args, env, advice] of [
      ['verify --secret PASSWORD', ENV, /needs the login POST \/login: .*--all-methods/],
      ['verify --all-methods', {}, /--secret PASSWORD/],
    ]) {
      const {code, stdout, stderr} = await run(args, env);
      assert.match(stdout, advice);
      assert.match(stderr, /checked 1 of 5 requests/);
      assert.equal(code, 1);
    }
    assert.equal((await run(`${ALL} --secret PASSWORD`, {PASSWORD: 'dummy-value'})).code, 1);
    assert.deepEqual(committed(), before);
  });

  it('is not sent with a password that was never declared', async () => {
    const {run, sent} = await loginProject(twoCallers, {secrets: {}});
    assert.match((await run(ALL)).stdout, /its password was redacted.*--secret NAME/);
    assert.deepEqual(sent(), ['GET /public']);
  });

  it('in a hook gives its token and its ids to the tests, and ends after them', async () => {
    const {run, sent, replay} = await loginProject(async (ask, proxy, logIn) => {
      const caller = await logIn('ann');
      const {id} = (await ask('POST /items', {name: 'pen'}, caller)).json;
      proxy.scope('reads');
      const seen = [(await ask(`GET /items/${id}`, null, caller)).json.id];
      proxy.scope('me');
      seen.push((await ask('GET /me', null, caller)).json);
      proxy.scope();
      await ask(`DELETE /items/${id}`, null, caller);
      await ask('POST /logout', {}, caller);
      return seen;
    });
    await succeeds(run(`${ALL} --secret PASSWORD`, ENV));
    assert.deepEqual(sent().slice(2), ['GET /items/104', 'GET /me', 'DELETE /items/104', 'POST /logout']);
    await succeeds(run('verify --all-methods --secret PASSWORD /me', ENV));
    assert.deepEqual(await replay(), [104, 'ann old']);
  });
});

describe('OAuth client credentials', () => {
  it('give their token to a request without storing it, and a cookie that is replaced midway is followed', async () => {
    const [issued, state] = [[], {rotates: false}];
    const issue = () => issued[issued.push(random()) - 1];
    const {run, replay, cachePath} = await recordedScenario(
      (req, res) => {
        if (req.url === '/token') {
          if (atob(req.headers.authorization.slice(6)) !== `app:${PASSWORD}`) return json(res, {}, 401);
          state.token = issue();
          return json(res, {access_token: state.token}, 200, {'Set-Cookie': `sid=${(state.sid = issue())}`});
        }
        const isKnown = req.url.endsWith(state.token) && req.headers.cookie === `sid=${state.sid}`;
        json(
          res,
          state.rotates,
          isKnown ? 200 : 401,
          state.rotates ? {'Set-Cookie': `sid=${(state.sid = issue())}`} : {},
        );
      },
      async ask => {
        const basic = {...FORM, Authorization: `Basic ${btoa(`app:${PASSWORD}`)}`};
        let answer = await ask('POST /token', 'grant_type=client_credentials', basic);
        const token = answer.json.access_token;
        let cookie;
        for (const path of ['/a', '/b']) {
          cookie = answer.headers['set-cookie']?.[0] ?? cookie;
          answer = await ask(`GET ${path}?access_token=${token}`, null, {Cookie: cookie});
        }
        return answer.json;
      },
      {secrets: {PASSWORD}},
    );
    state.rotates = true;
    const output = await succeeds(run(`${ALL} --secret PASSWORD`, {PASSWORD}));
    assertNoLeak(issued, cachePath, output);
    assert.equal(await replay(), true);
  });
});

describe('pages', () => {
  it('follow their new cursors with no flag, whatever their dates', async () => {
    let cursor;
    const {run, replay, cachePath} = await recordedScenario(
      (req, res) => {
        const sent = new URL(req.url, 'http://api.test').searchParams.get('after');
        if (sent) return json(res, {items: ['b']}, sent === cursor ? 200 : 400);
        json(res, {items: ['a'], next: (cursor = `${random()}==`)});
      },
      async ask =>
        (await ask(`GET /feed?after=${encodeURIComponent((await ask('GET /feed')).json.next)}`)).json,
    );
    for (const file of snapshotFiles(cachePath)) {
      editHar(file, ({entries: [entry]}) => {
        if (entry.request.url.includes('after')) entry.startedDateTime = '2020-01-01T00:00:00.000Z';
      });
    }
    await succeeds(run('refresh'));
    assert.deepEqual(await replay(), {items: ['b']});
  });
});
