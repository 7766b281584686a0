import {percentDecode} from '../message/url';

/* Every string in this folder holds bytes, one to a character, so that no charset is ever guessed. */
const isAscii = (text: string): boolean => !/[\x80-\uffff]/.test(text);
export const toBytes = (text: string): string =>
  isAscii(text) ? text : Buffer.from(text).toString('latin1');
export const fromBytes = (bytes: string): string =>
  isAscii(bytes) ? bytes : Buffer.from(bytes, 'latin1').toString();

/** How a value is escaped where it stands; empty for not at all. */
export type Form = '' | 'url' | 'url2' | 'json' | 'json2' | 'xml' | 'utf16' | 'lower';

const hex = (character: string, width: number): string =>
  character.charCodeAt(0).toString(16).padStart(width, '0');
const percent = (bytes: string, escaped: RegExp): string =>
  bytes.replace(escaped, byte => `%${hex(byte, 2).toUpperCase()}`);
const json = (bytes: string): string => toBytes(JSON.stringify(fromBytes(bytes)).slice(1, -1));
const unicode = (bytes: string, escaped: RegExp, upper = false): string =>
  toBytes(
    fromBytes(bytes).replace(escaped, unit => `\\u${upper ? hex(unit, 4).toUpperCase() : hex(unit, 4)}`),
  );

const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&apos;',
};
const xml = (bytes: string, escaped: RegExp): string =>
  bytes.replace(escaped, character => ENTITIES[character]);

/** What common libraries write for `value`. */
function spellingsOf(value: string): [Form, string[]][] {
  const urls = [/[^\w.~!*'()-]/g, /[^\w.~-]/g, /[^\w.*-]/g, /[^\w.~/-]/g, /[^!#$&-;=?-Z_a-z~]/g].map(
    escaped => percent(value, escaped),
  );
  const inJson = json(value);
  return [
    ['', [value]],
    [
      'url',
      urls.flatMap(url => [
        url,
        url.replaceAll('%20', '+'),
        url.replace(/%../g, escape => escape.toLowerCase()),
      ]),
    ],
    ['url2', [urls[0].replaceAll('%', '%25')]],
    [
      'json',
      [inJson, inJson.replaceAll('/', '\\/')].flatMap(text => [
        text,
        unicode(text, /[^ -~]/g),
        unicode(text, /[&<>]/g),
        unicode(text, /[&<>=']/g),
        unicode(text, /[&<>+']|[^ -~]/g, true),
      ]),
    ],
    ['json2', [json(inJson)]],
    ['xml', [xml(value, /[&<>"']/g), xml(value, /[&<>]/g)]],
    // As in a host name. A short word in lower case is just a word.
    ['lower', [value.length < 12 ? value : value.replace(/[A-Z]/g, letter => letter.toLowerCase())]],
    // Without the last zero byte, it fits either byte order.
    ['utf16', [Buffer.from(fromBytes(value), 'utf16le').toString('latin1').replace(/\0$/, '')]],
  ];
}

/** Every spelling with a name of its own, such as `url` or `urlv1`, plainest first. */
export const namedSpellingsOf = (value: string): [name: string, spelling: string][] =>
  spellingsOf(value).flatMap(([form, all]) =>
    all.map((spelling, i): [string, string] => [i === 0 ? form : `${form}v${i}`, spelling]),
  );

/** The name of the spelling within `form` that `raw` is. */
export const spellingNameOf = (value: string, form: Form, raw: string): string =>
  namedSpellingsOf(value).find(([name, spelling]) => name.startsWith(form) && spelling === raw)?.[0] ?? form;

export const escape = (value: string, form: Form): string =>
  spellingsOf(value).find(([other]) => other === form)![1][0];

export function unescape(raw: string, form: Form): string {
  if (form === 'url') return percentDecode(raw.replaceAll('+', ' '));
  if (form === 'json2') return unescape(unescape(raw, 'json'), 'json');
  if (form === 'xml')
    return raw.replace(
      /&\w+;/g,
      entity => Object.keys(ENTITIES).find(key => ENTITIES[key] === entity) ?? entity,
    );
  if (form !== 'json' || !raw.includes('\\')) return raw;
  try {
    return toBytes(JSON.parse(`"${fromBytes(raw)}"`) as string);
  } catch {
    return raw;
  }
}
