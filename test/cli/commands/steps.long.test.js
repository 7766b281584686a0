const assert = require('node:assert/strict');
const {startBackend} = require('../../support/backend');
const {fetching, hcp} = require('../../support/cli');
const {readHar, snapshotFiles} = require('../../support/files');
const {add, counter, LIST, scripted, shelf, startStage} = require('../../timeline/support');

describe("a request's steps", () => {
  async function recorded() {
    const stage = await startStage(shelf());
    const asAnn = [LIST, {headers: {Authorization: `Bearer ${'a'.repeat(32)}`}}];
    await stage.run(ask => ask.each(LIST, add('a'), asAnn, add('a'), LIST));
    return stage.cachePath;
  }

  it('show in hcp ls, in order', async () => {
    const args = ['ls', 'GET', '--dir', await recorded()];
    const rows = (await hcp(args)).stdout.trim().split('\n');
    assert.deepEqual(
      rows.map(row =>
        row
          .split(/ {2,}/)
          .slice(5, 8)
          .join(' ')
          .replace(/-\w{12}/, ''),
      ),
      ['STEP CALLER AFTER', '1 - -', '2 1 POST-items', '3 - POST-items#2'],
    );
    const listed = JSON.parse((await hcp([...args, '--json'])).stdout);
    assert.deepEqual(
      listed.map(({step, caller}) => `${step} ${caller}`),
      ['1 undefined', '2 1', '3 undefined'],
    );
  });

  it('outlast an export and an import', async () => {
    const program = ask => ask.each(...Array(4).fill('GET /job'));
    const [from, to] = [await startStage(scripted(202, 202, 202)()), await startStage()];
    await from.run(program);
    const file = `${to.cachePath}.har`;
    await hcp(['export', file, '--dir', from.cachePath]);
    for (let round = 0; round < 2; round++) await hcp(['import', file, '--dir', to.cachePath]);
    assert.deepEqual((await to.replay(program)).seen, [202, 202, 202, 'done']);
    assert.equal(readHar(snapshotFiles(to.cachePath)[0]).log.entries.length, 2);
  });

  it('show in hcp show, in order', async () => {
    const {stdout} = await hcp(['show', snapshotFiles(await recorded())[0]]);
    assert.deepEqual(stdout.replace(/-\w{12}/g, '').match(/^\(.*\)$/gm), [
      '(step 1)',
      '(step 2, caller 1, after POST-items)',
      '(step 3, after POST-items#2)',
    ]);
  });
});

describe('hcp run --sequence', () => {
  for (const [flags, expected] of [
    [[], '1 1 2 2'],
    [['--sequence'], '1 2 3 4'],
    [['--sequence', '/b', '--sequence', '/c'], '1 1 2 3'],
  ]) {
    it(`gives ${expected} with [${flags.join(' ')}]`, async () => {
      const {url} = await startBackend(counter());
      const urls = ['a', 'a', 'b', 'b'].map(path => `${url}/${path}`);
      const {stdout} = await hcp(['run', '--loopback', ...flags, ...fetching(...urls)]);
      assert.equal(stdout.trim().replaceAll('200 ', '').replaceAll('\n', ' '), expected);
    });
  }

  it('does not take the command for a pattern', async () => {
    const {code, stderr} = await hcp(['run', '--sequence', 'npm', 'test']);
    assert.equal(code, 2);
    assert.match(stderr, /put -- before the command/);
  });
});
