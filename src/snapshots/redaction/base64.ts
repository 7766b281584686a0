import type {Edit} from './edits';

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
  const [standard, safe] = [STANDARD_RUN, URL_SAFE_RUN].map(run => {
    run.lastIndex = start;
    return run.exec(text)?.[0] ?? '';
  });
  const inToken = text[start + safe.length] === '.';
  const isUrlSafe = safe.length > standard.length || (inToken && safe.length === standard.length);
  const run = isUrlSafe ? safe : standard;
  const plain = decodeURIComponent(run);
  const bytes = Buffer.from(plain, 'base64');
  const isExact = bytes.toString('base64url') === urlSafe(plain).replace(/=+$/, '');
  if (start < 0 || start + run.length < atLeast || !isExact) return undefined;

  let encoded = Buffer.from(change(bytes.toString('latin1')), 'latin1').toString('base64');
  const padded = plain.endsWith('=') || (plain.length % 4 === 0 && !isUrlSafe);
  if (!padded) encoded = encoded.replace(/=+$/, '');
  if (isUrlSafe) encoded = urlSafe(encoded);
  return {start, end: start + run.length, text: run === plain ? encoded : encodeURIComponent(encoded)};
}
