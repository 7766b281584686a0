import {isWording} from './words';

/* What a value looks like. Its name alone does not make it a secret: `password` also names a label, and `key` a path. */

/** An address, a template, a date, a version, a file, or a value that is masked already. */
const NO_SECRET =
  /\s|:\\?\/\\?\/|^(?:arn|urn|data|mailto):|^[\w.+-]+@[\w-]+\.[a-z.]+$|^[<{[]|\$\{|\{\{|^\$[A-Z_]+$|^%\w+%$|\*{3}|x{6}|X{6}|\.{3}|\xe2\x80[\xa2\xa6]|^\d{4}-\d\d-\d\d|^[~^v]?\d+\.\d+\.\d+(?:-[a-z.\d]+)?$|^[\w./-]+\.(?:[cm]?js|css|html|json|png|svg)$|^0x[\da-fA-F]{40}$|__(?:secret|redacted)_/;

export const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** How many of its characters belong to no word and no small number. */
export function randomLength(value: string): number {
  if (NO_SECRET.test(value) || isForeignText(value)) return 0;
  if (UUID.test(value) || /^(?=.*\d)(?=.*[a-f])[\da-f]{16,}$/i.test(value)) return value.length;
  const pieces = value.slice(0, 400).split(/[^a-z\d]+/i);
  const length = pieces.reduce((sum, piece) => sum + (isWording(piece) ? 0 : piece.length), 0);
  return /[a-z]/i.test(value) || length >= 20 ? length : 0;
}

/** Enough for a value whose name says that it is a secret. */
export const looksOpaque = (value: string): boolean => value.length >= 10 && randomLength(value) >= 8;

/** Unlikely to turn up by chance, unlike `admin` or `true`. */
export const isDistinctive = (value: string): boolean =>
  value.length >= 12 || (value.length >= 6 && /[a-z]/i.test(value) && /[\d!-,:-@]/.test(value));

/** What forms, schemas and error messages say about a credential. */
const LABEL_WORD =
  /(?:^|[^a-z])(?:pass(?:word|wort|code|phrase)?s?|secret|token|key|required|optional|invalid|incorrect|missing|wrong|weak|strong|short|long|blank|empty|expired|mismatch|changed?|reset|enabled|disabled|string|text|hidden|filtered|redacted|none|null|true|false|yes|no|ok|on|off)(?:$|[^a-z])/i;

/** A date, an error's code, a column's type, validation rules, markup, a selector, a pattern, a range or a colour. */
const NOTATION =
  /^(?:\d{4}-\d\d-\d\d(?:T[\d:.Z+-]+)?|(?:ERR|ERROR|E|AUTH)_[A-Z_\d]+|[a-zA-Z]{3,9}\([\d,]+\)|[a-z_]+(?:\|[a-z_]+(?::[\w,]+)?)+|<[a-z]+[^<>]*>.*<\/[a-z]+>|[#.][a-z]+(?:[-_]+[a-z]+)+|\^.*\$|[~^]\d+\.\d+\.\d+|#[\da-f]{6})$/;
const OTHER_LETTER = /[\x80-\xff]|\\u(?!00[0-7])[\da-f]{4}/gi;

/** Words with letters from outside ASCII. A script without spaces may have a number among them. */
function isForeignText(value: string): boolean {
  const rest = value.replace(OTHER_LETTER, '');
  return rest !== value && /^(?:[A-Za-z-]*|[\d()~-]{1,8})[*:]?$/.test(rest);
}

/** As Google and WordPress show an application's password. */
export const isInGroups = (value: string): boolean =>
  /^(?:[A-Za-z\d]{4} ){3,7}[A-Za-z\d]{4}$/.test(value) && looksOpaque(value.replaceAll(' ', ''));

/** A message, a translation, a type, a template or a mask, where an answer might have had a credential. */
export function isLabel(value: string): boolean {
  if (value.startsWith('-----BEGIN ') || /^(?:Bearer|Basic) \S+$/.test(value)) return false;
  if (
    /^(?:\*+|x{3,}|(?:\xe2\x80\xa2)+|<[^<>]*>|\[[^[\]]*\]|\$?\{.*\}|\$[A-Z_]+|YOUR_\w+)$|\*{4}|^https?:\/\/[^@]*$/i.test(
      value,
    )
  )
    return true;
  if (NOTATION.test(value)) return true;
  if (/\s/.test(value)) return !isInGroups(value) && !value.split(/\s+/).some(looksOpaque);
  if (/^\/[a-z/_-]+$/.test(value) || isForeignText(value)) return true;
  if (/^(?:API|Client|App)-[A-Za-z][a-z]+$|^[A-Z][a-z]+\*$/.test(value)) return true;
  if (!/^[a-z]+(?:[_.-][a-z]+)*[:!?]?$/i.test(value) || randomLength(value) > 0) return false;
  if (/[!?]$/.test(value)) return /^(?:string|id|int|text)[!?]$/i.test(value);
  return LABEL_WORD.test(value.replace(/(?<=[a-z])(?=[A-Z])/g, ' ')) || /^[A-Z][a-z]+:?$/.test(value);
}

/** A value that a person chose for a password, rather than a label or a piece of code. */
export const looksChosen = (value: string): boolean =>
  value.length >= 6 &&
  !isLabel(value) &&
  !NO_SECRET.test(value) &&
  !/^[\w$!]+(?:\??\.[a-z_$]|[([])[\w$.?()[\]]*$/i.test(value);

/** A zone, a language, a flag, a number or a page to return to: what a cookie remembers about a visitor who has not logged in. */
export const isPreference = (value: string): boolean =>
  /^(?:[A-Z][A-Za-z_]+(?:\/|%2F)[A-Za-z_/%2-]+(?:[+-]\d\d?)?|[a-z]{2}[_-][A-Z]{2}|true|false|yes|no|[01])$/.test(
    value,
  ) ||
  (/^(?:https?(?::|%3A))?(?:\/|%2F)/i.test(value) && !value.split(/%..|\W/).some(looksOpaque));

/** One word of a language, which other words may have as a part. */
export const isPlainWord = (value: string): boolean => /^[A-Za-z][a-z]{0,19}$/.test(value);
