const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {hcp} = require('../../support/cli');
const {filesIn, tempFolder} = require('../../support/files');
const {assertNoLeak} = require('../../support/leaks');
const cases = require('./credentials');
const {record, sendAll} = require('./traffic');
const {telltalesOf} = require('./values');

const sendsKey = ({request}) => Number(/BEGIN/.test(request.body));
// Cases share their private keys. Once an answer has issued one, a client on replay has only its stand-in.
const exchanges = cases.map(({exchange}) => exchange).sort((a, b) => sendsKey(b) - sendsKey(a));
const env = Object.assign({}, ...cases.map(({environment}) => environment));

describe('the corpus of credentials in one folder', function () {
  this.timeout(120_000);
  beforeEach(() => Object.assign(process.env, env));
  afterEach(() => Object.keys(env).forEach(name => delete process.env[name]));

  async function recorded(options) {
    const cachePath = path.join(tempFolder(), 'snapshots');
    const vendors = await record(exchanges, {cachePath, sequence: true, ...options});
    await vendors.recorder.stop();
    return {...vendors, cachePath, run: command => hcp([command, '--dir', cachePath])};
  }

  it('passes hcp check as it was recorded', async () => {
    const {code, stdout} = await (await recorded()).run('check');
    assert.deepEqual([code, stdout], [0, '']);
  });

  it('loses to hcp scrub all that a recording keeps out, and still replays', async () => {
    const kept = filesIn((await recorded()).cachePath)
      .map(file => fs.readFileSync(file, 'utf8'))
      .join();
    const keptOut = cases
      .filter(({mayWarn}) => !mayWarn)
      .flatMap(({values}) => values.flatMap(telltalesOf))
      .filter(text => !kept.includes(text));
    const {cachePath, run, startReplay, live} = await recorded({redact: false});
    const [before, scrubbed, after] = [await run('check'), await run('scrub'), await run('check')];
    assert.deepEqual([before.code, scrubbed.code, after.code, after.stdout], [1, 0, 0, '']);
    assertNoLeak(keptOut, cachePath, before, scrubbed);
    const replayer = await startReplay();
    const replayed = await sendAll(replayer, exchanges);
    assert.deepEqual(replayer.report().misses, []);
    assert.deepEqual(
      replayed.map(({status}) => status),
      live.map(({status}) => status),
    );
  });
});
