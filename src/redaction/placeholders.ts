import {createHash, scryptSync} from 'node:crypto';
import {BoundedCache} from '../support/bounded-cache';

/*
 * Placeholders use only characters that no URL, form, cookie, JSON or XML encoding changes, so a client
 * that is handed one sends it back as it is. `--url` and the like say how the value was spelt there.
 */
const SOURCE = String.raw`__(?:secret|redacted)_[a-zA-Z\d]+(?:(?:[_.]|--?)[a-zA-Z\d]+){0,20}__`;
export const PLACEHOLDERS = new RegExp(SOURCE, 'g');
const WHOLE = new RegExp(String.raw`^(?:eyJ[\w-]+\.[\w-]+\.)?${SOURCE}$`);
const IGNORED_IN_KEYS = /--[a-z]+\d*(?=__$)/;
/** A stand-in tells only the digits of its placeholder. */
const FORM = /^__redacted_(?:\w+_)?as_[a-z\d]+(?=_[\da-f]{10}__$)/;
const WITH_CLAIMS = new RegExp(String.raw`(?:(?<!-)\beyJ[\w-]+\.[\w-]+\.)?(${SOURCE})`, 'g');

export const hasPlaceholder = (text: string): boolean =>
  text.includes('__') && text.search(PLACEHOLDERS) >= 0;

export const placeholderCount = (text: string): number => text.match(PLACEHOLDERS)?.length ?? 0;

/** A placeholder alone, or a JWT with one for its signature. */
export const isPlaceholder = (text: string): boolean => WHOLE.test(text);

export const withForm = (placeholder: string, form: string): string =>
  form ? `${placeholder.slice(0, -2)}--${form}__` : placeholder;

/** Drops what differs between runs around the same secret: its spelling, its form, and a JWT's claims. */
export function barePlaceholders(text: string): string {
  if (!text.includes('__secret_') && !text.includes('__redacted_')) return text;
  return text.replace(WITH_CLAIMS, (_whole, placeholder: string) =>
    placeholder.replace(IGNORED_IN_KEYS, '').replace(FORM, '__redacted_as_any'),
  );
}

export const declaredPlaceholder = (name: string): string => `__secret_${name}__`;

/** What a placeholder stands for: the name of a declared secret, or else the label of a value that was found. */
export function meaningOf(placeholder: string): {name?: string; label?: string} {
  const [, name] = /^__secret_(.*?)(?:--\w+)?__$/.exec(placeholder) ?? [];
  return name
    ? {name}
    : {label: placeholder.replace(/^__redacted_|(_as_[a-z\d]+)?_[\da-f]+(--\w+)?__$/g, '')};
}

export const labelOf = (name: string): string =>
  (name.toLowerCase().match(/[a-z\d]+/g) ?? ['value']).slice(0, 6).join('_');

/** Ends the label of a short value that is too random to be guessed, and so needs no slow hash. */
export const RANDOM = '_rnd';

export const withoutSpelling = (placeholder: string): string => placeholder.replace(IGNORED_IN_KEYS, '');

export const isPasswordLabel = (label: string): boolean => label.includes('pass');

const hashes = new BoundedCache<string, string>(4000);

const SLOW = 2 ** 15;

function costOf(label: string, value: string): number {
  const mayBeChosen = isPasswordLabel(label) || (value.length < 32 && !/(sig|signature|_rnd)$/.test(label));
  return !mayBeChosen ? 2 ** 4 : label === 'cookie' ? 2 ** 10 : SLOW;
}

export const needsSlowHash = (label: string, value: string): boolean =>
  costOf(label, value) === SLOW && hashes.get(`${label} ${value}`) === undefined;

/**
 * For a value that a client sent. The hash tells requests apart; it is short, so that it confirms no guess
 * for certain, and slow wherever a person may have chosen the value.
 */
export function sentPlaceholder(label: string, value: string): string {
  const input = `${label} ${value}`;
  const cost = costOf(label, value);
  const hash =
    hashes.get(input) ??
    hashes.set(input, scryptSync(input, 'http-caching-proxy', 4, {N: cost, maxmem: 2 ** 26}).toString('hex'));
  return `__redacted_${label}_${hash}__`;
}

/** Looks like a `sentPlaceholder`, but tells values apart only within one process. */
export const sketchedPlaceholder = (label: string, serial: number): string =>
  `__redacted_${label}_${serial.toString(16).padStart(8, '0')}__`;

/** Whether a client's placeholder was made from this value. */
export function standsFor(placeholder: string, value: string): boolean {
  const [bare, label] = /^__redacted_(\w+)_[\da-f]{8}__$/.exec(barePlaceholders(placeholder)) ?? [];
  return label !== undefined && sentPlaceholder(label, value) === bare;
}

/**
 * For a value that a backend handed out. It depends only on `place`, so a fresh token changes no file.
 * Its length suits base64url, as it may stand for a JWT's signature.
 */
export function issuedPlaceholder(
  label: string,
  place: string,
  as?: {form: string; prefixLength: number},
): string {
  if (as)
    return `__redacted_${label}_as_${as.form}_${as.prefixLength.toString(16).padStart(2, '0')}${sha256(place).slice(0, 8)}__`;
  const start = `__redacted_${label}_`;
  return `${start}${sha256(place).slice(0, 12 - ((start.length + 2) % 4))}__`;
}

/** For PKCE. It holds the verifier's challenge, which is public, so that a replay can still tell a wrong verifier. */
export const verifierPlaceholder = (verifier: string): string =>
  `__redacted_code_verifier_${sha256(verifier)}__`;

/** The S256 challenge of a verifier, or of its placeholder. */
export function challengeOf(verifier: string): string {
  const hex = /^__redacted_code_verifier_([\da-f]{64})__$/.exec(verifier)?.[1] ?? sha256(verifier);
  return Buffer.from(hex, 'hex').toString('base64url');
}

/** Stands in for a value inside binary data, where another length would break the format. */
export function maskOf(placeholder: string, spelling: number, length: number): string {
  return 'hcp'.padEnd(length, sha256(`${placeholder} ${spelling} ${length}`));
}

const sha256 = (text: string): string => createHash('sha256').update(text).digest('hex');
