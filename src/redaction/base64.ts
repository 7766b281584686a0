import type {Edit} from './edits';
import {hasPlaceholder, PLACEHOLDERS, withForm} from './placeholders';

/** Characters of the first group of four that the bytes before a value have a part in. */
const LEAD = [0, 2, 3];
const STANDARD_RUN = /(?:[a-z\d+/]+|%2[bf])*(?:=|%3d){0,2}/iy;
const URL_SAFE_RUN = /[\w-]*={0,2}/y;

const urlSafe = (text: string): string => text.replaceAll('+', '-').replaceAll('/', '_');

/** The stretches of base64 that `value` alone decides, at each place it can take in a group of three bytes. */
export function base64Cores(value: string): {core: string; lead: number}[] {
  return LEAD.flatMap((lead, before) => {
    const encoded = Buffer.from('\0'.repeat(before) + value, 'latin1').toString('base64');
    const core = encoded.slice(lead, Math.floor(((before + value.length) * 4) / 3));
    return [core, urlSafe(core), encodeURIComponent(core)].map(spelling => ({core: spelling, lead}));
  });
}

/** How base64 is written, as a sum of these. */
const [URL_SAFE, UNPADDED, PERCENT_ENCODED] = [1, 2, 4];
/** Ends a placeholder whose base64 does not show by itself how the original was written. */
const STYLE_MARK = /--b([0-7])(?=__)/;

function runAt(text: string, start: number): {run: string; style: number} {
  const [standard, safe] = [STANDARD_RUN, URL_SAFE_RUN].map(run => {
    run.lastIndex = start;
    return run.exec(text)?.[0] ?? '';
  });
  const inToken = text[start + safe.length] === '.';
  const isUrlSafe = safe.length > standard.length || (inToken && safe.length === standard.length);
  const run = isUrlSafe ? safe : standard;
  const plain = decodeURIComponent(run);
  const padded = plain.endsWith('=') || (plain.length % 4 === 0 && !isUrlSafe);
  return {
    run,
    style: (isUrlSafe ? URL_SAFE : 0) + (padded ? 0 : UNPADDED) + (run === plain ? 0 : PERCENT_ENCODED),
  };
}

function encode(bytes: string, style: number): string {
  let encoded = Buffer.from(bytes, 'latin1').toString('base64');
  if (style & UNPADDED) encoded = encoded.replace(/={1,2}$/, '');
  if (style & URL_SAFE) encoded = urlSafe(encoded);
  return style & PERCENT_ENCODED ? encodeURIComponent(encoded) : encoded;
}

/** Whether the run from `start` goes to the end of the text, which may have cut it within an escape or its padding. */
export const reachesEnd = (text: string, start: number): boolean =>
  start + runAt(text, start).run.length + '%3'.length >= text.length;

/**
 * Decodes the base64 from `start` to its end, which is at `atLeast` or later, and encodes what `change`
 * makes of it. The result decodes, so `user:secret` becomes `user:placeholder`. Undefined if it is no base64.
 */
export function editBase64(
  text: string,
  start: number,
  atLeast: number,
  change: (bytes: string) => string,
): Edit | undefined {
  if (start < 0) return undefined;
  const found = runAt(text, start);
  const end = start + found.run.length;
  const plain = decodeURIComponent(found.run);
  const decoded = Buffer.from(plain, 'base64');
  const isExact = decoded.toString('base64url') === urlSafe(plain).replace(/={1,2}$/, '');
  if (end < atLeast || !isExact) return undefined;

  const bytes = decoded.toString('latin1');
  const mark = hasPlaceholder(bytes) ? STYLE_MARK.exec(bytes) : null;
  const style = mark ? Number(mark[1]) : found.style;
  const changed = change(mark ? bytes.replace(STYLE_MARK, '') : bytes);
  const encoded = encode(changed, style);
  const [placeholder] = changed.match(PLACEHOLDERS) ?? [];
  if (!placeholder || runAt(encoded + (text[end] ?? ''), 0).style === style)
    return {start, end, text: encoded};
  return {start, end, text: encode(changed.replace(placeholder, withForm(placeholder, `b${style}`)), style)};
}
