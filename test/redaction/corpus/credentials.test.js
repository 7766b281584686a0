const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {filesIn} = require('../../support/files');
const {assertNoLeak} = require('../../support/leaks');
const cases = require('./credentials');
const {record, recordAndReplay} = require('./traffic');
const {telltalesOf} = require('./values');

const ROOT = path.join(__dirname, '../../..');
const runs = new Map();

/** Each case has proxies of its own, so that none learns from another. It runs once, for whichever test asks first. */
async function runOf(item) {
  if (runs.has(item)) return runs.get(item);
  Object.assign(process.env, item.environment);
  try {
    runs.set(item, await recordAndReplay([item.exchange]));
    return runs.get(item);
  } finally {
    for (const name of Object.keys(item.environment)) delete process.env[name];
  }
}

/** All that base64 in the texts decodes to, also where it is wrapped in lines or holds more base64. */
function* decodingsOf(texts) {
  for (const text of texts) {
    const runsOfBase64 = text.replace(/\\+n/g, '').match(/[A-Za-z\d+/]{40,}/g) ?? [];
    const decoded = runsOfBase64.map(run => Buffer.from(run, 'base64').toString());
    yield* decoded;
    yield* decodingsOf(decoded);
  }
}

const read = file => fs.readFileSync(file, 'utf8');

/** What secretlint's recommended preset finds in the names and contents of the files. */
async function secretlint(folders) {
  const {lintSource} = await import('@secretlint/core');
  const {creator} = await import('@secretlint/secretlint-rule-preset-recommend');
  const files = folders.flatMap(filesIn);
  assert.notEqual(files.length, 0);
  // One call for all: secretlint's profiler makes each call slower than the last.
  const parts = files.map(file => `${file}\n${read(file)}\n`);
  let end = 0;
  const ends = parts.map(part => (end += part.length));
  const {messages} = await lintSource({
    source: {content: parts.join(''), filePath: 'snapshots.har', ext: '.har', contentType: 'text'},
    options: {config: {rules: [{id: creator.meta.id, rule: creator}]}},
  });
  return messages.map(({ruleId, range}) => ({ruleId, file: files[ends.findIndex(at => range[0] < at)]}));
}

describe('a corpus of credentials', () => {
  for (const item of cases) {
    const verb = item.mayWarn ? 'hides or warns once of' : 'hides';
    it(`${verb} one ${item.group}: ${item.name}`, async () => {
      const {folder, live, replayed, recording, replay} = await runOf(item);
      const {status = 200, body} = item.exchange.answer;
      const telltales = item.values.flatMap(telltalesOf);
      assert.deepEqual([live[0].status, live[0].text], [status, String(body)]);
      if (item.mayWarn && recording.warnings.length > 0) {
        assert.equal(recording.warnings.length, 1);
        assertNoLeak(telltales, path.join(folder, 'no files'), recording.warnings);
      } else {
        assertNoLeak(telltales, folder, recording, replay, ...decodingsOf(filesIn(folder).map(read)));
      }
      assert.deepEqual([replay.misses, replay.hits, replayed[0].status], [[], 1, status]);
    });
  }
});

describe("secretlint's recommended preset", () => {
  it('finds nothing in the recorded corpus', async () => {
    const folders = [];
    for (const item of cases) folders.push((await runOf(item)).folder);
    assert.deepEqual(await secretlint(folders), []);
  });

  it('finds nothing in the fixtures and the snapshots of the examples', async () => {
    const examples = fs.readdirSync(path.join(ROOT, 'examples'), {withFileTypes: true});
    const snapshots = examples
      .filter(entry => entry.isDirectory())
      .map(({name}) => path.join(ROOT, 'examples', name, 'snapshots'));
    assert.deepEqual(await secretlint([path.join(ROOT, 'fixtures'), ...snapshots]), []);
  });

  it('finds nothing in the source of the corpus', async () => {
    assert.deepEqual(await secretlint([__dirname]), []);
  });

  it('finds credentials of many kinds in the same traffic with redact: false', async () => {
    const exchanges = cases.map(({exchange}) => exchange);
    const {recorder} = await record(exchanges, {redact: false, sequence: true});
    await recorder.stop();
    const rules = (await secretlint([recorder.cachePath])).map(({ruleId}) => ruleId.split('-rule-')[1]);
    const expected =
      '1password anthropic basicauth database-connection-string github linear npm openai privatekey sendgrid shopify slack';
    assert.deepEqual(
      expected.split(' ').filter(rule => !rules.includes(rule)),
      [],
    );
  });
});
