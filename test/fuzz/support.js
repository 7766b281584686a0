const assert = require('node:assert/strict');
const {HeaderList} = require('../../dist/message/headers');
const {splitUrl} = require('../../dist/message/url');
const {resolveOptions} = require('../../dist/options');
const {wireFolder} = require('../../dist/wiring');
const {Redactor} = require('../../dist/redaction/redactor');
const {tempFolder} = require('../support/files');

/** The numbers of `count` cases. FUZZ_SCALE multiplies it, for a longer search (with `--timeout 0`). */
const cases = count => Array(Math.ceil(count * Number(process.env.FUZZ_SCALE ?? 1))).keys();

/** Gives the key that the proxy takes for a POST. Text is UTF-8. */
function keyMaker() {
  const settings = resolveOptions({cachePath: tempFolder()});
  const {keys} = wireFolder(settings, new Redactor({}, {}), () => {});
  return async (type, body) => {
    const headers = new HeaderList(['Host', 'api.test', 'Content-Type', type]);
    const request = {method: 'POST', httpVersion: '1.1', headers, body: Buffer.from(body)};
    return (await keys.identify({...request, ...splitUrl('http://api.test/')})).id;
  };
}

/** `bytes` after one random cut, insertion, repeat or overwrite. `splinters` are texts worth inserting. */
function mangled({below, pick, bytes: randomBytes}, bytes, splinters) {
  const start = below(bytes.length + 1);
  const end = Math.min(bytes.length, start + below(pick([2, 8, 60])));
  const [before, middle, after] = [bytes.subarray(0, start), bytes.subarray(start, end), bytes.subarray(end)];
  return Buffer.concat(
    pick([
      [before],
      [before, after],
      [before, middle, middle, after],
      [before, randomBytes(middle.length), after],
      [before, Buffer.from(pick(splinters)), middle, after],
      [before, Buffer.from(pick(splinters)), after],
    ]),
  );
}

/** What `action` writes to stderr, which does not get it. */
async function stderrOf(action) {
  let text = '';
  process.stderr.write = chunk => Boolean((text += chunk));
  try {
    await action();
  } finally {
    delete process.stderr.write;
  }
  return text;
}

const ENGINE_WORDS =
  /is not (a function|iterable)|Cannot (read|convert|create|set prop)|\[object |ERR_|Invalid |Received |URI malformed|call stack|\b(undefined|NaN)\b|\n +at /;

/** Fails for a message that was written by Node or V8 rather than for the user. */
const assertClear = (message, context = '') =>
  assert.doesNotMatch(message, ENGINE_WORDS, `${message} ${context}`);

module.exports = {cases, keyMaker, mangled, stderrOf, assertClear};
