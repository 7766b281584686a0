const assert = require('node:assert/strict');

/** The answer to a body that is past a limit. */
function assertRefusal({status, headers, text}, reason) {
  assert.deepEqual([status, headers['x-hcp-error']], [413, 'limit']);
  assert.match(text, reason);
  assert.match(text, /rules\.passthrough\(\)/);
}

module.exports = {assertRefusal};
