const assert = require('node:assert/strict');
const {parseMultipart} = require('../../dist/matching/multipart');
const {seeded} = require('../support/random');
const {cases, keyMaker, mangled} = require('./support');

// Strings here hold one byte to a character.
const NAMES = ['a', 'b', 'list[]', '__proto__', 'content', '', '\xc3\xa0'];
const CONTENT = ['\r\n', '\r\n\r\n', '--', '\r\n--', '\r\n--\r\n', '\n', ' ', 'text', 'A: b', '\0', '\xff'];
const BOUNDARIES = ['cut', '----WebKitFormBoundary', "a'()+_,-./:=?", 'with space', '--', 'x'.repeat(60)];
const bytesOf = text => Buffer.from(text, 'latin1');

function generator(seed) {
  const random = seeded(seed);
  const {below, pick, bytes} = random;
  const some = (make, most) => Array.from({length: below(most + 1)}, make);
  const part = () => ({
    headers: [
      ['Content-Disposition', `form-data; name="${pick(NAMES)}"`],
      ...some(() => ['X-Note', pick(['voil\xc3\xa0', 'a:b', '\xa0', '1'])], 1),
      ...some(() => ['Content-Type', pick(['text/plain', 'image/png'])], 1),
    ],
    content: some(() => (below(3) ? pick(CONTENT) : bytes(below(9)).toString('latin1')), 6).join(''),
  });
  return {
    ...random,
    parts: () => [part(), ...some(part, 3)],
    boundary: () => pick(BOUNDARIES) + (1e8 + below(1e8)),
    subtype: () => pick(['form-data', 'mixed']),
  };
}

function spell(parts, boundary, end = '\r\n') {
  const head = headers => headers.map(([name, value]) => `${name}: ${value}\r\n`).join('');
  const sections = parts.map(({headers, content}) => `--${boundary}\r\n${head(headers)}\r\n${content}\r\n`);
  return `${sections.join('')}--${boundary}--${end}`;
}

const parsed = (text, boundary) =>
  parseMultipart(text, boundary)?.map(({headers, content}) => ({headers: [...headers], content}));

describe('multipart keys, for generated bodies', () => {
  let keyOf;
  before(() => {
    const key = keyMaker();
    keyOf = (subtype, boundary, text) => key(`multipart/${subtype}; boundary="${boundary}"`, bytesOf(text));
  });

  it('reads back the parts, and gives them one key under any boundary', async () => {
    const random = generator(1);
    for (const _ of cases(300)) {
      const [parts, subtype] = [random.parts(), random.subtype()];
      const [one, other] = [random.boundary(), random.boundary()];
      assert.deepEqual(parsed(spell(parts, one), one), parts);
      assert.equal(
        await keyOf(subtype, one, spell(parts, one)),
        await keyOf(subtype, other, spell(parts, other, random.pick(['', '\r\n']))),
        JSON.stringify(parts),
      );
    }
  });

  it('gives another key if a byte of a part is changed, added or dropped', async () => {
    const random = generator(2);
    const {below, pick} = random;
    const changed = (text, byte) => {
      const at = pick([0, text.length, Math.max(0, text.length - 1), below(text.length + 1)]);
      return text.slice(0, at) + pick([byte, '']) + text.slice(at + below(2));
    };
    for (const _ of cases(700)) {
      const [parts, subtype, boundary] = [random.parts(), random.subtype(), random.boundary()];
      const twins = structuredClone(parts);
      const part = pick(twins);
      const header = pick(part.headers);
      if (below(2)) part.content = changed(part.content, String.fromCharCode(below(256)));
      else header[1] = changed(header[1], pick(['\xa0', '\x0b', '\x0c', 'Z', '\xe0', '"']));
      const [before, after] = [spell(parts, boundary), spell(twins, boundary)];
      if (before === after) continue;
      assert.notEqual(
        await keyOf(subtype, boundary, before),
        await keyOf(subtype, boundary, after),
        JSON.stringify([before, after]),
      );
    }
  });

  it('gives a mangled body the same key only if it still says the same', async () => {
    const random = generator(3);
    // Blanks, and the case of a header's name, are all that a body may differ in and keep its parts.
    const essence = text => text.replace(/[ \t\r\n]/g, '').replace(/[A-Z]/g, letter => letter.toLowerCase());
    for (const _ of cases(700)) {
      const [parts, subtype, boundary] = [random.parts(), random.subtype(), random.boundary()];
      const text = spell(parts, boundary);
      const splinters = [...CONTENT, ':', `\r\n--${boundary}`, `\r\n--${boundary}--`, bytesOf('\xa0')];
      const broken = mangled(random, bytesOf(text), splinters).toString('latin1');
      if ((await keyOf(subtype, boundary, broken)) !== (await keyOf(subtype, boundary, text))) continue;
      assert.equal(essence(broken), essence(text));
      assert.deepEqual(
        parsed(broken, boundary).map(({content}) => content),
        parts.map(({content}) => content),
      );
    }
  });

  it('tells apart header names that differ only in a byte above ASCII', async () => {
    const [upper, lower] = ['X-\xc0', 'X-\xe0'].map(name =>
      spell([{headers: [[name, '1']], content: ''}], 'b'),
    );
    assert.notEqual(await keyOf('mixed', 'b', upper), await keyOf('mixed', 'b', lower));
  });

  it('comes to an end with bodies that are all headers, blanks, delimiters or nesting', async () => {
    const headers = Array.from({length: 100_000}, (_, i) => [`h${i}`, '1']);
    const nested = depth => ({
      headers: [['Content-Type', `multipart/mixed; boundary=n${depth}x`]],
      content: depth === 0 ? '' : spell([nested(depth - 1)], `n${depth}x`),
    });
    const bodies = [
      spell([{headers, content: ''}], 'b'),
      spell([{headers: [['A', `x${' '.repeat(500_000)}x`]], content: ''}], 'b'),
      `--b--${' '.repeat(500_000)}x`,
      '\r\n--b'.repeat(100_000),
      spell([nested(500)], 'b'),
    ];
    const keys = new Set();
    for (const body of bodies) keys.add(await keyOf('mixed', 'b', body));
    assert.equal(keys.size, bodies.length);
  });
});
