import {isWording} from './words';

/* What a value looks like. Its name alone does not make it a secret: `password` also names a label, and `key` a path. */

/** An address, a template, a date, or a value that is masked already. */
const NO_SECRET =
  /\s|:\\?\/\\?\/|^(?:arn|urn|data|mailto):|^[\w.+-]+@[\w-]+\.[a-z.]+$|^[<{[]|\$\{|\{\{|^\$[A-Z_]+$|^%\w+%$|\*{3}|x{6}|X{6}|\.{3}|\xe2\x80[\xa2\xa6]|^\d{4}-\d\d-\d\d|^0x[\da-fA-F]{40}$|__(?:secret|redacted)_/;

export const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** How many of its characters belong to no word and no small number. */
export function randomLength(value: string): number {
  if (NO_SECRET.test(value)) return 0;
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

/** A message, a translation, a type, a template or a mask, where an answer might have had a credential. */
export function isLabel(value: string): boolean {
  if (value.startsWith('-----BEGIN ') || /^(?:Bearer|Basic) \S+$/.test(value)) return false;
  if (
    /^(?:\*+|x{3,}|(?:\xe2\x80\xa2)+|<[^<>]*>|\[[^[\]]*\]|\$?\{.*\}|\$[A-Z_]+|YOUR_\w+)$|\*{4}|^https?:\/\/[^@]*$/i.test(
      value,
    )
  )
    return true;
  if (/\s/.test(value)) return !value.split(/\s+/).some(looksOpaque);
  if (
    /^\/[a-z/_-]+$/.test(value) ||
    /^[A-Za-z]*(?:[\x80-\xff]|\\u[\da-f]{4})(?:[A-Za-z\x80-\xff]|\\u[\da-f]{4})*$/.test(value)
  )
    return true;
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

/** A zone, a language, a flag or a number: what a cookie remembers about a visitor who has not logged in. */
export const isPreference = (value: string): boolean =>
  /^(?:[A-Z][A-Za-z_]+(?:\/|%2F)[A-Za-z_/%2-]+(?:[+-]\d\d?)?|[a-z]{2}[_-][A-Z]{2}|true|false|yes|no|[01])$/.test(
    value,
  );

/** One word of a language, which other words may have as a part. */
export const isPlainWord = (value: string): boolean => /^[A-Za-z][a-z]{0,19}$/.test(value);
