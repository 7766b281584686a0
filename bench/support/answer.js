const items = Array.from({length: 40}, (_, id) => ({id, name: `item ${id}`, inStock: id % 3 > 0}));

/** 2 KB of JSON that holds `tag`. */
function jsonWith(tag) {
  const unpadded = JSON.stringify({items, tag, padding: ''}).length;
  return Buffer.from(JSON.stringify({items, tag, padding: '.'.repeat(2048 - unpadded)}));
}

/** The path whose answer is the same whatever was sent, so that a server without a recording can give it too. */
const FIXED_PATH = '/items?page=1';
const body = jsonWith('');
const headers = {
  'content-type': 'application/json',
  'content-length': String(body.length),
  date: new Date(0).toUTCString(),
};

/** `digest` is of a request's path and body, so an answer to another request shows. */
const answerTo = (path, digest) => (path === FIXED_PATH ? body : jsonWith(digest));

module.exports = {FIXED_PATH, body, headers, jsonWith, answerTo};
