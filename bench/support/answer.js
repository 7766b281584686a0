const items = Array.from({length: 25}, (_, id) => ({id, name: `item ${id}`, inStock: id % 3 > 0}));

/** 2 KB of JSON that holds `tag`. It is indented, as talkback replays any JSON so. */
function jsonWith(tag) {
  const padded = length => JSON.stringify({items, tag, padding: '.'.repeat(length)}, null, 2);
  return Buffer.from(padded(2048 - padded(0).length));
}

/** The path whose answer is the same whatever was sent, so that a server without a recording can give it too. */
const FIXED_PATH = '/items?page=1';
const body = jsonWith('');
const headers = {
  'content-type': 'application/json',
  'content-length': String(body.length),
  date: new Date(0).toUTCString(),
};

/** `digest` is of a request's path, variant and body, so an answer to another request shows. */
const answerTo = (path, digest) => (path === FIXED_PATH ? body : jsonWith(digest));

module.exports = {FIXED_PATH, body, headers, jsonWith, answerTo};
