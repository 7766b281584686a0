const assert = require('node:assert/strict');
const {randomInt, randomUUID} = require('node:crypto');
const {once} = require('node:events');
const http = require('node:http');
const {ALL, inScope, json, recordedScenario, shop, succeeds} = require('./scenario-support');

const slug = () => Array.from({length: 13}, (_, i) => (i === 6 ? '-' : 'bcdfghjklm'[randomInt(10)])).join('');

/** A collection at /items with a search. `newId` gets the POST's body. */
function collection(newId, {field = 'id', status = 201} = {}) {
  const items = new Map();
  return (req, res) => {
    const id = req.url.split('/')[2];
    if (req.method === 'POST') {
      const item = {[field]: newId(JSON.parse(req.body)), edits: 0};
      if (items.has(String(item[field]))) return json(res, {}, 409);
      items.set(String(item[field]), item);
      return json(res, item, status);
    }
    if (!id) return json(res, [...items.values()]);
    if (!items.has(id)) return json(res, {}, 404);
    if (req.method === 'PATCH') items.get(id).edits++;
    json(res, req.method === 'DELETE' ? items.delete(id) : items.get(id));
  };
}

const counter = next => () => next++;

describe('a thing that a hook makes in its own scope', () => {
  for (const [kind, newId, options = {}, body = {}] of [
    ['a number', counter(101)],
    ['a number of one digit', counter(1)],
    ['a uuid', () => randomUUID(), {status: 200}],
    ['a slug', slug, {field: 'name', status: 200}],
    ['a name of the client', ({name}) => name, {field: 'name'}, {name: 'alice'}],
  ]) {
    it(`is followed through the tests by ${kind}`, async () => {
      const {field = 'id'} = options;
      const {run, sent, replay, committed} = await recordedScenario(
        collection(newId, options),
        async (ask, proxy) => {
          const within = (scope, ...request) => (proxy.scope(scope), ask(...request));
          const id = (await within('set-up', 'POST /items', body)).json[field];
          return [
            (await within('reads', `GET /items/${id}`)).json.edits,
            (await within('edits', `PATCH /items/${id}`, {})).json.edits,
            (await within('lists', 'GET /items')).json.map(item => item[field] === id),
            (await within('clean-up', `DELETE /items/${id}`)).status,
          ];
        },
      );
      const before = committed();
      assert.doesNotMatch((await run('verify')).stdout, /breaking/);
      await run('refresh');
      assert.deepEqual([sent(), committed()], [[], before]);
      for (const command of ['verify --all-methods', ALL, ALL]) {
        await succeeds(run(command));
        assert.deepEqual(
          sent().map(line => line.split(' ')[0]),
          ['POST', 'GET', 'PATCH', 'GET', 'DELETE'],
        );
      }
      assert.deepEqual(await replay(), [0, 1, [true], 200]);
    });
  }

  it('is there for a test that is refused its name', async () => {
    const {run, replay} = await recordedScenario(
      collection(({name}) => name),
      async (ask, proxy) => {
        proxy.scope('set-up');
        await ask('POST /items', {name: 'alice'});
        proxy.scope('twice');
        const {status} = await ask('POST /items', {name: 'alice'});
        proxy.scope('tear-down');
        await ask('DELETE /items/alice');
        return status;
      },
    );
    await succeeds(run(ALL));
    assert.equal(await replay(), 409);
  });

  it('is not one that each test makes for itself with the same id', async () => {
    const {run, sent} = await recordedScenario(
      collection(() => 101),
      async (ask, proxy) => {
        for (const scope of ['first', 'second']) {
          proxy.scope(scope);
          await ask(`DELETE /items/${(await ask('POST /items', {})).json.id}`);
        }
      },
    );
    await succeeds(run(`${ALL} second`));
    assert.equal(sent().length, 2);
  });
});

describe('a read that only shows what a write made', () => {
  for (const [place, scopes] of [
    ['the top folder', []],
    ['another scope', ['set-up', 'search', 'tear-down']],
  ]) {
    it(`goes after that write or not at all, in ${place}`, async () => {
      const {run, sent, replay} = await recordedScenario(collection(counter(101)), async (ask, proxy) => {
        const enter = i => scopes[i] && proxy.scope(scopes[i]);
        enter(0);
        const {id} = (await ask('POST /items', {})).json;
        enter(1);
        const found = (await ask('GET /search')).json;
        enter(2);
        await ask(`DELETE /items/${id}`);
        return [id, found[0].id];
      });
      for (const command of ['refresh', 'verify']) await run(command);
      assert.deepEqual(sent(), []);
      await succeeds(run(ALL));
      assert.deepEqual(await replay(), [102, 102]);
    });
  }

  for (const event of ['103', 'made_103']) {
    it(`keeps the write from being refreshed if it is an open stream with ${event}`, async () => {
      const items = shop();
      let stream;
      const {run, sent, replay} = await recordedScenario(
        (req, res) => {
          if (req.url === '/events')
            return (stream = res.writeHead(200, {'Content-Type': 'text/event-stream'})).write('data: hi\n\n');
          items(req, res);
          stream.write(`data: ${event}\n\n`);
        },
        async (ask, proxy, origin) => {
          const {hostname, port} = new URL(proxy.url);
          const request = http.get({
            hostname,
            port,
            path: `${origin}/events`,
            headers: {Host: new URL(origin).host},
          });
          const [events] = await once(request, 'response');
          const created = ask('POST /items', {});
          let text = '';
          for await (const chunk of events) if (/\d/.test((text += chunk))) break;
          return text.includes((await created).json.id);
        },
      );
      assert.match((await run(ALL)).stdout, /because of GET \/events: it is a stream/);
      assert.deepEqual([sent(), await replay()], [[], true]);
    });
  }
});

describe('an error or a redirect in place of a success', () => {
  for (const status of [404, 302]) {
    it(`is not stored where a write may bear on it: ${status}`, async () => {
      let hasCart = false;
      const {run, committed, replay} = await recordedScenario(
        (req, res) => {
          json(res, {}, req.method === 'POST' || hasCart ? 200 : status);
          hasCart = req.method === 'POST';
        },
        async (ask, proxy) => {
          proxy.scope('set-up');
          await ask('POST /cart/add', {});
          proxy.scope('test');
          return (await ask('GET /total')).status;
        },
      );
      const before = committed();
      for (const command of ['refresh', ALL]) assert.equal((await run(command)).code, 1);
      assert.deepEqual([committed(), await replay()], [before, 200]);
    });
  }

  it('is stored where there is no write', async () => {
    let status = 200;
    const {run, replay} = await recordedScenario(
      (_req, res) => json(res, {}, status),
      async ask => (await ask('GET /a')).status,
    );
    status = 404;
    await succeeds(run('refresh'));
    assert.equal(await replay(), 404);
  });
});

describe('an id that no name marks as one', () => {
  for (const first of [1, 101]) {
    it(`is carried from a JSON-RPC result of ${first} into the parameters`, async () => {
      let id = first - 1;
      const {run, replay} = await recordedScenario(
        (req, res) => {
          const {method, params, id: call} = JSON.parse(req.body);
          const outcome =
            method === 'createItem' ? {result: ++id} : params[0] === id ? {result: true} : {error: {code: 1}};
          json(res, {jsonrpc: '2.0', id: call, ...outcome});
        },
        inScope(async ask => {
          let calls = 0;
          const call = async (method, ...params) =>
            (await ask('POST /rpc', {jsonrpc: '2.0', id: ++calls, method, params})).json.result;
          const made = await call('createItem');
          return [made, await call('getItem', made), await call('deleteItem', made)];
        }),
      );
      await succeeds(run(ALL));
      assert.deepEqual(await replay(), [first + 1, true, true]);
    });
  }

  it('is carried as a slug, without what an older recording left in the top folder', async () => {
    const {run, play, sent, replay} = await recordedScenario(
      collection(slug, {field: 'name', status: 200}),
      async ask => {
        const {name} = (await ask('POST /items', {})).json;
        await ask(`PATCH /items/${name}`, {});
        const listed = (await ask('GET /items')).json;
        await ask(`DELETE /items/${name}`);
        return [listed[0].name === name, (await ask(`GET /items/${name}`)).status];
      },
    );
    await run('expire');
    await play();
    sent();
    const {code, stdout} = await run(ALL);
    assert.deepEqual([code, sent().length], [0, 5], stdout);
    assert.deepEqual(await replay(), [true, 404]);
  });

  it('is named as the likely cause if it was not carried', async () => {
    const {run} = await recordedScenario(
      collection(slug, {field: 'label'}),
      inScope(async ask => ask(`DELETE /items/${(await ask('POST /items', {})).json.label}`)),
    );
    for (const command of [ALL, 'verify --all-methods'])
      assert.match(
        (await run(command)).stdout,
        /failed +it may or may not hold the label that POST \/items gives/,
      );
  });
});

describe('a list with a new first item', () => {
  async function feed(method, pick) {
    const posts = [{id: 11, title: 'old'}];
    const project = await recordedScenario(
      (req, res) => json(res, req.url === '/posts' ? posts : {url: req.url}),
      async ask => (await ask(`${method} /posts/${pick((await ask('GET /posts')).json).id}`)).json.url,
    );
    posts.unshift({id: 12, title: 'new'});
    return project;
  }

  for (const [which, pick, url] of [
    ['the first', posts => posts[0], '/posts/12'],
    ['the one it had', posts => posts.at(-1), '/posts/11'],
  ]) {
    it(`replays for a program that reads ${which}`, async () => {
      const {run, replay} = await feed('GET', pick);
      for (let i = 0; i < 2; i++) await succeeds(run('refresh'));
      assert.equal(await replay(), url);
    });
  }

  it('gives a warning in place of a write to that item', async () => {
    const {run, sent, replay} = await feed('PUT', posts => posts.at(-1));
    assert.match((await succeeds(run(ALL))).stderr, /warning: PUT \S+\/11: its item is no longer the first/);
    assert.deepEqual([sent(), await replay()], [['GET /posts', 'PUT /posts/11'], '/posts/11']);
  });
});
