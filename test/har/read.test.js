const assert = require('node:assert/strict');
const {parseHar} = require('../../dist/har/read');

describe('a HAR file that is not JSON', () => {
  const lines = JSON.stringify({log: {entries: [{a: 1, b: [true, 'x']}, {c: null}]}}, null, 2).split('\n');

  it('gets the line of its first fault named, and nothing quoted', () => {
    for (const junk of ['NaN', '// hunter2', '```json', '"hunter2', "'at position 1'"]) {
      for (let at = 0; at <= lines.length; at++) {
        const text = lines.toSpliced(at, 0, junk).join('\r\n');
        assert.throws(
          () => parseHar(Buffer.from(text)),
          {message: `it is not valid JSON (line ${at + 1})`},
          text,
        );
      }
    }
  });

  it('gets its last line named if it is cut short', () => {
    assert.throws(() => parseHar(Buffer.from(`${lines.slice(0, 5).join('\n')}\n`)), /\(line 5\)/);
  });
});
