const assert = require('node:assert/strict');
const {randomInt, randomUUID} = require('node:crypto');
const vm = require('node:vm');
const {startStage} = require('../../timeline/support');
const {labelled, mirror, random} = require('./support');

const LINE = /set (match: \{generated: .*\})$/m;
const NAMES = ['Ann Lee', 'Bertrand Day', 'Cleo Fox'];
let nameCount = 0;

describe("a miss's advice on generated values", () => {
  const CASES = {
    'a UUID in a path': [randomUUID, value => [`GET /users/${value}`], "['uuid']"],
    'a UUID in a body': [randomUUID, value => ['POST /', {body: {user: {id: value}}}], "['uuid']"],
    'a name in a body': [
      () => NAMES[nameCount++],
      value => ['POST /', {body: {users: [{name: value}]}}],
      "['users[0].name']",
    ],
    'a number in a query': [() => randomInt(1e6, 1e7), value => [`GET /?seed=${value}`], "['seed']"],
    'a prefixed name in a path': [
      () => `bucket-${random()}`,
      value => [`PUT /${value}/key`],
      String.raw`[/\bbucket-[\w-]+/]`,
    ],
    'a jumble in a path': [
      random,
      value => [`GET /users/${value}/posts`],
      String.raw`[/(?<=\/users\/)[^/?"<]+/]`,
    ],
    'a name in a path and a body': [
      random,
      value => [`PUT /users/${value}`, {body: {name: value}}],
      "['name']",
    ],
    'a jumble in a text': [
      random,
      value => ['POST /', {body: `order (${value}) now`}],
      String.raw`[/(?<=order \()[\w@.+~-]+/]`,
    ],
  };
  for (const [what, [make, requestOf, items]] of Object.entries(CASES)) {
    it(`mends ${what}`, async () => {
      const program = async ask => {
        const value = make();
        return labelled(await ask(...requestOf(value)), {value});
      };
      const stage = await startStage(mirror());
      const {seen} = await stage.run(program);
      const [{fix}] = (await stage.replay(program)).misses;
      const [, line] = LINE.exec(fix);
      assert.equal(line, `match: {generated: ${items}}`);
      assert.doesNotMatch(fix, /ignore|normalize/);
      assert.equal((await stage.replay(program, vm.runInThisContext(`({${line}})`))).seen, seen);
    });
  }

  it('keeps what the option has already', async () => {
    const stage = await startStage(mirror(), {match: {generated: ['uuid', /x\d+/]}});
    const program = ask => ask('POST /', {body: {id: randomUUID(), name: random()}});
    await stage.run(program);
    const [{fix}] = (await stage.replay(program)).misses;
    assert.equal(LINE.exec(fix)[1], String.raw`match: {generated: ['uuid', /x\d+/, 'name']}`);
  });

  it('has none for a fixed date, another path or an id that already counts for nothing', async () => {
    const stage = await startStage((req, res) => res.end('ok'));
    const rpc = (id, method) => ['POST /rpc', {body: {jsonrpc: '2.0', id, method}}];
    await stage.run(ask => ask.each('GET /report?from=2020-01-01', 'GET /users/1', rpc(1, 'a')));
    const {misses} = await stage.replay(ask =>
      ask.each('GET /report?from=2021-01-01', 'GET /users/2', rpc(2, 'b')),
    );
    for (const {fix} of misses) assert.doesNotMatch(fix, /generated|'from'|'id'/);
    assert.deepEqual(misses[2].differences, ['body method: "a", now "b"']);
  });
});
