import {lazyModule} from '../support/lazy';
import type {Edit} from './edits';
import {matchesIn} from './finding';
import {UUID} from './looks';
import type * as KeysModule from './stand-in-keys';
import {isVendorPrefix, vendorTokensIn} from './vendors';

/*
 * A client may decode or parse what a backend hands out. The placeholder of such a value says what form it had, as in
 * `__redacted_secret_as_hex64_00a1b2c3d4__`, and a replay serves a stand-in of that form. The ten digits are in the
 * stand-in too, after a mark, so that any process knows it again. Their first two give the length of a vendor's prefix.
 */

const keysModule = lazyModule<typeof KeysModule>(`${__dirname}/stand-in-keys`);

const FORMED = /^__redacted_\w*?as_([a-z]+)(\d*)(?:x([\da-f]+))?_([\da-f]{10})__$/;
const SHORTEST = 16;
const UUID_START = 'dec0de00-0000-4000-8000-00';

const asLetters = (hex: string): string =>
  hex.replace(/./g, digit => String.fromCharCode(65 + parseInt(digit, 16)));
const fromLetters = (letters: string): string =>
  letters.replace(/./g, letter => (letter.charCodeAt(0) - 65).toString(16));
const base64Of = (id: string, length: number): string =>
  Buffer.from(`hcpkey${id}`.slice(-Math.min(length, SHORTEST)).padEnd(length, 'x')).toString('base64');

/** By the name of a form. `length` counts characters, but for base64 bytes. */
const MAKERS: Record<string, (id: string, length: number) => string> = {
  uuid: id => UUID_START + id,
  hex: (id, length) => `dec0de${id}`.padEnd(length, '0'),
  upperhex: (id, length) => `DEC0DE${id.toUpperCase()}`.padEnd(length, '0'),
  upper: (id, length) => `HCPKEY${asLetters(id)}`.padEnd(length, 'A'),
  token: (id, length) => `HcpKey${id}`.padEnd(length, 'A'),
  bytes: base64Of,
  urlbytes: (id, length) => base64Of(id, length).replace(/=+$/, ''),
};

function formOfBody(value: string): string | undefined {
  const {length} = value;
  if (UUID.test(value)) return 'uuid';
  if (length >= SHORTEST && /^[\da-f]+$/.test(value)) return `hex${length}`;
  if (length >= SHORTEST && /^[\dA-F]+$/.test(value)) return `upperhex${length}`;
  if (length >= SHORTEST && /^[A-Z2-7]+$/.test(value)) return `upper${length}`;
  const bytes = Buffer.from(value, 'base64');
  const isLongMix = length >= 22 && /[a-z]/.test(value) && /[A-Z]/.test(value);
  if (
    bytes.length >= 4 &&
    bytes.toString('base64') === value &&
    (isLongMix || /=$|[+/].*\d|\d.*[+/]/.test(value))
  )
    return `bytes${bytes.length}`;
  return isLongMix && bytes.toString('base64url') === value ? `urlbytes${bytes.length}` : undefined;
}

/** The part of a placeholder that names the value's form, and the length of its prefix. Undefined if any text will do. */
export function formOf(value: string): {form: string; prefixLength: number} | undefined {
  if (value.startsWith('-----BEGIN ')) return {form: keysModule().formOfKey(value), prefixLength: 0};
  const [token] = vendorTokensIn(value);
  const prefix =
    token?.start === 0 && token.end === value.length ? token.prefix : /^0x(?=[\da-f]+$)/i.exec(value)?.[0];
  if (!prefix) {
    const form = formOfBody(value);
    return form === undefined ? undefined : {form, prefixLength: 0};
  }
  const body = value.slice(prefix.length);
  const length = Math.max(SHORTEST, body.length);
  const own = /^(?:hex|upper)|^bytes/.test(formOfBody(body) ?? '') && formOfBody(body);
  const form = own || `${/^[A-Z\d]+$/.test(body) ? 'upper' : 'token'}${length}`;
  return {form: `${form}x${Buffer.from(prefix, 'latin1').toString('hex')}`, prefixLength: prefix.length};
}

/** For a placeholder without a spelling. Undefined if it names no form. */
export function standInFor(placeholder: string): string | undefined {
  const [, form, length, prefix = '', id] = FORMED.exec(placeholder) ?? [];
  if (form?.startsWith('pem')) return keysModule().keyOfForm(form);
  if (!Object.hasOwn(MAKERS, form ?? '') || Number(length) > 65536) return undefined;
  return Buffer.from(prefix, 'hex').toString('latin1') + MAKERS[form](id, Number(length));
}

const MARKS = /dec0de|DEC0DE|HcpKey|HCPKEY|aGNwa2V5/;
const STAND_IN = new RegExp(
  [
    `(?:${UUID_START}|dec0de|DEC0DE)([\\da-fA-F]{10})0*(?![\\da-fA-F])`,
    'HcpKey([\\da-f]{10})A*',
    'HCPKEY([A-P]{10})A*',
    String.raw`(aGNwa2V5[A-Za-z\d]{14,})(?:=|%3[Dd]|\\u003[Dd]){0,2}`,
  ].join('|'),
  'g',
);

/** Edits that turn each stand-in back into its placeholder, as matching sees that. */
export function standInEdits(text: string): Edit[] {
  if (!MARKS.test(text)) return [];
  return matchesIn(text, STAND_IN).flatMap(({0: whole, 1: hex, 2: plain, 3: letters, 4: encoded, index}) => {
    const decoded =
      encoded && /^hcpkey([\da-f]{10})x*$/.exec(Buffer.from(encoded, 'base64').toString('latin1'))?.[1];
    const id = hex?.toLowerCase() ?? plain ?? (letters ? fromLetters(letters) : decoded);
    const start = index - parseInt(id?.slice(0, 2) ?? '', 16);
    const prefix = text.slice(start, index);
    // A digest may hold the mark by chance, but not with a vendor's prefix or the start of a word before it.
    const isWithinDigest =
      hex !== undefined &&
      /[\da-f]/i.test(text[start - 1] ?? '') &&
      !/%..$/.test(text.slice(0, start).slice(-3));
    return start >= 0 && !isWithinDigest && (/^0x$/i.test(prefix) || !prefix || isVendorPrefix(prefix))
      ? {start, end: index + whole.length, text: `__redacted_as_any_${id}__`}
      : [];
  });
}
