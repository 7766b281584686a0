/** No token that its form gives away is shorter. */
const SHORTEST = 20;

const IS_PART = new Uint8Array(256).map((_, code) =>
  Number(/[\w.~+/=%:\\-]/.test(String.fromCharCode(code))),
);

/**
 * The stretches that are long enough to hold a token, as pairs of start and end. Most of a text is passed over unread,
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
    runs.push([floor, end]);
    floor = end + 1;
  }
  return runs;
}
