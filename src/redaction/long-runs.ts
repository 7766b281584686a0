/** No token that its form gives away is shorter. */
const SHORTEST = 20;

/** By a character's code: 1 if the pattern matches it. */
export const characterTable = (pattern: RegExp): Uint8Array =>
  new Uint8Array(256).map((_, code) => Number(pattern.test(String.fromCharCode(code))));

const IS_PART = characterTable(/[\w.~+/=%:\\-]/);

/** Most are digests, UUIDs, dates, and URLs of short words in lower case. */
const ORDINARY = /^(?:[\da-f-]{20,200}|\d{4}-\d\d-\d\dT[\d:.Z+-]+)$/;
const MAY_BE_TOKEN = /[A-Z]|(?<![\w-])[\w-]{20}|hooks/;

/**
 * The stretches that may hold a token, as pairs of start and end. Most of a text is passed over unread,
 * since one character outside a token rules out the nineteen before it.
 */
export function longRunsIn(text: string): [start: number, end: number][] {
  const runs: [number, number][] = [];
  for (let floor = 0, probe = SHORTEST - 1; probe < text.length; probe = floor + SHORTEST - 1) {
    let start = probe + 1;
    while (start > floor && IS_PART[text.charCodeAt(start - 1)] === 1) start--;
    if (start > floor) {
      floor = start;
      continue;
    }
    let end = probe + 1;
    while (end < text.length && IS_PART[text.charCodeAt(end)] === 1) end++;
    const run = text.slice(floor, end);
    if (!ORDINARY.test(run) && MAY_BE_TOKEN.test(run)) runs.push([floor, end]);
    floor = end + 1;
  }
  return runs;
}
