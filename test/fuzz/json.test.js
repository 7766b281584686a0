const assert = require('node:assert/strict');
const {isUtf8} = require('node:buffer');
const {seeded} = require('../support/random');
const {cases, keyMaker, mangled} = require('./support');

const NUMBERS = [
  '0',
  '-0',
  '1',
  '1.0',
  '1e0',
  '10',
  '9007199254740992',
  '9007199254740993',
  '1e400',
  '2e400',
];
const LITERALS = [...NUMBERS, '0.1', '0.10000000000000001', '123456789012345678901234567890', 'true', 'null'];
const LETTERS = [
  ...'aA1 ,:{}[]"\\/\n\0é\u2028\ufeff\ufffd'.split(''),
  'e\u0301',
  '😀',
  '\ud800',
  '\udfff',
  'null',
  '1:',
];
const NAMES = ['__proto__', 'constructor', 'toJSON', '0', '1', '01', ''];
const SPLINTERS = [
  ...'"\\,:{}[] \n0-e.\ufeff\xa0'.split(''),
  '\\u',
  'null',
  '"a":1,',
  '//',
  Buffer.from([0xff]),
];

/** A value is `{literal}`, `{text}`, `{items}` or `{members}`, so that no JSON parser has a part in it. */
function generator(seed) {
  const random = seeded(seed);
  const {below, pick, shuffle} = random;
  const some = make => Array.from({length: below(4)}, make);
  const text = () => some(() => pick(LETTERS)).join('');
  const name = () => (below(3) ? text() : pick(NAMES));
  const object = depth => ({members: [...new Set(some(name))].map(key => [key, value(depth + 1)])});
  function value(depth = 0) {
    const kind = below(depth > 3 ? 2 : 5);
    if (kind < 2) return kind ? {text: below(4) ? text() : pick(LITERALS)} : {literal: pick(LITERALS)};
    return kind === 2 ? {items: some(() => value(depth + 1))} : object(depth);
  }

  const escaped = units =>
    units.replace(/[^]/g, unit => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const quoted = string =>
    `"${Array.from(string, letter => (below(4) ? JSON.stringify(letter).slice(1, -1) : escaped(letter))).join('')}"`;
  const blank = () => pick(['', '', ' ', '\t', '\r\n  ']);
  function spell({literal, text: string, items, members}) {
    const member = ([key, item]) => `${blank()}${quoted(key)}${blank()}:${spell(item)}`;
    let spelt = literal;
    if (string !== undefined) spelt = quoted(string);
    if (items) spelt = `[${items.map(spell).join()}${blank()}]`;
    if (members) spelt = `{${shuffle(members).map(member).join()}${blank()}}`;
    return blank() + spelt + blank();
  }

  /** The value with one thing in it changed: a leaf, a type, a name, an order or a length. */
  function changed(item) {
    const list = item.items ?? item.members;
    if (!list?.length || below(6) === 0) return pick([value(3), {items: [item]}, {text: meaningOf(item)}]);
    const at = below(list.length);
    const shorter = list.toSpliced(at, 1);
    if (item.items)
      return {items: pick([shorter, shuffle(list), [...list, list[at]], list.with(at, changed(list[at]))])};
    const [key, member] = list[at];
    return {
      members: pick([shorter, list.with(at, [`${key}x`, member]), list.with(at, [key, changed(member)])]),
    };
  }
  return {...random, value, object, spell, changed};
}

function meaningOf({literal, text, items, members}) {
  if (items) return `[${items.map(meaningOf).join()}]`;
  if (!members) return literal ?? JSON.stringify(text);
  const pairs = members.map(([name, member]) => `${JSON.stringify(name)}:${meaningOf(member)}`);
  return `{${pairs.sort((a, b) => (a < b ? -1 : 1)).join()}}`;
}

function parsedOrNot(bytes) {
  try {
    return isUtf8(bytes) ? {value: JSON.parse(bytes.toString())} : undefined;
  } catch {
    return undefined;
  }
}

describe('JSON keys, for generated bodies', () => {
  let keyOf;
  before(() => {
    const key = keyMaker();
    keyOf = body => key('application/json', body);
  });

  it('takes no notice of the order of names, white space or escapes', async () => {
    const {value, spell} = generator(1);
    for (const _ of cases(600)) {
      const item = value();
      const [one, other] = [spell(item), spell(item)];
      assert.equal(await keyOf(one), await keyOf(other), JSON.stringify([one, other]));
    }
  });

  it('never gives two meanings one key', async () => {
    const {value, spell, changed} = generator(2);
    const meanings = new Map();
    for (const _ of cases(300)) {
      for (let item = value(), step = 0; step < 5; item = changed(item), step++) {
        const key = await keyOf(spell(item));
        assert.equal(meanings.get(key) ?? meaningOf(item), meaningOf(item));
        meanings.set(key, meaningOf(item));
      }
    }
    assert.ok(meanings.size > 300);
  });

  it('matches a body that repeats a name by its bytes, as parsers disagree on it', async () => {
    const {value, object, spell, pick} = generator(3);
    for (const _ of cases(200)) {
      const members = [...object(2).members, ['twice', value(3)]];
      const [name, first] = pick(members);
      const second = pick([first, value(3)]);
      const within = list => spell({items: [{members: list}]});
      const repeating = within([...members, [name, second]]);
      const readings = [members, members.map(([key, item]) => [key, key === name ? second : item])];
      for (const other of [...readings.map(within), ` ${repeating}`])
        assert.notEqual(await keyOf(repeating), await keyOf(other), JSON.stringify([repeating, other]));
    }
  });

  it('matches mangled text by its bytes, unless it is still JSON', async () => {
    const random = generator(4);
    for (const _ of cases(700)) {
      const whole = Buffer.from(random.spell(random.object(0)));
      const broken = mangled(random, whole, SPLINTERS);
      const [key, parsed] = [await keyOf(broken), parsedOrNot(broken)];
      if (key === (await keyOf(whole))) assert.deepEqual(parsed, parsedOrNot(whole), broken.toString());
      if (parsed) continue;
      assert.equal(key, await keyOf(Buffer.from(broken)));
      assert.notEqual(key, await keyOf(Buffer.concat([broken, Buffer.from(' ')])), broken.toString());
    }
  });
});
