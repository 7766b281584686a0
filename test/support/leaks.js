const assert = require('node:assert/strict');
const fs = require('node:fs');
const {inspect} = require('node:util');
const zlib = require('node:zlib');
const {filesIn} = require('./files');

const bytesOf = text => Buffer.from(text).toString('latin1');

/** Written apart from the product's own list, so that a gap in one shows in the other. */
function spellingsOf(value) {
  const json = text => JSON.stringify(text).slice(1, -1);
  const inBase64 = ['', 'a', 'aa'].flatMap(before =>
    ['base64', 'base64url'].map(encoding =>
      Buffer.from(before + value)
        .toString(encoding)
        .replace(/=+$/, '')
        .slice(before ? 4 : 0, -1),
    ),
  );
  const inForm = new URLSearchParams({value}).toString().slice('value='.length);
  const texts = [
    value,
    value.toLowerCase(),
    encodeURIComponent(value),
    inForm,
    json(value),
    json(json(value)),
  ];
  return [...texts, ...inBase64.filter(text => text.length >= 6)].map(bytesOf);
}

/** `bytes` and all that is packed in them: gzip, and the strings and base64 bodies of a HAR file. */
function* layersOf(bytes, isHar) {
  yield bytes.toString('latin1');
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) yield* layersOf(zlib.gunzipSync(bytes));
  if (!isHar) return;
  const inner = [];
  JSON.parse(bytes.toString(), (_key, item) => {
    if (typeof item === 'string') inner.push(Buffer.from(item));
    if (item?.encoding === 'base64' && item.text) inner.push(Buffer.from(item.text, 'base64'));
    return item;
  });
  for (const part of inner) yield* layersOf(part);
}

/** Fails if a value is in a file or a file name below `folder`, or in any of `outputs`, such as a log. */
function assertNoLeak(values, folder, ...outputs) {
  const places = filesIn(folder).map(file => [
    file,
    [bytesOf(file.slice(folder.length)), ...layersOf(fs.readFileSync(file), file.endsWith('.har'))],
  ]);
  for (const output of outputs) {
    const text = typeof output === 'string' ? output : inspect(output, {depth: null, maxStringLength: null});
    places.push([text, [bytesOf(text)]]);
  }
  for (const spelling of new Set(values.flatMap(spellingsOf))) {
    for (const [place, texts] of places) {
      assert.ok(!texts.some(text => text.includes(spelling)), `${spelling} is in ${place}`);
    }
  }
}

module.exports = {assertNoLeak};
