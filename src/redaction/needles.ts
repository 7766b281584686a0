export interface Match<T> {
  start: number;
  end: number;
  found: T;
}

export const SHORTEST_NEEDLE = 4;

const slotOf = (lastFour: number): number => Math.imul(lastFour, 0x9e3779b1) >>> 16;

function lastFourOf(text: string): number {
  let bytes = 0;
  for (let i = text.length - SHORTEST_NEEDLE; i < text.length; i++) bytes = (bytes << 8) | text.charCodeAt(i);
  return bytes;
}

/**
 * Looks for many strings in one pass, however many there are. They are filed by their end,
 * since tokens tend to start alike.
 */
export class Needles<T> {
  readonly #byEnd = new Map<number, Map<string, T>>();
  #mayEndHere?: Uint8Array;

  get isEmpty(): boolean {
    return this.#byEnd.size === 0;
  }

  set(needle: string, found: T): void {
    if (needle.length < SHORTEST_NEEDLE) return;
    const end = lastFourOf(needle);
    this.#byEnd.set(end, (this.#byEnd.get(end) ?? new Map<string, T>()).set(needle, found));
    (this.#mayEndHere ??= new Uint8Array(1 << 16))[slotOf(end)] = 1;
  }

  find(text: string): Match<T>[] {
    const matches: Match<T>[] = [];
    const mayEndHere = this.#mayEndHere;
    if (!mayEndHere) return matches;
    for (let end = 1, lastFour = 0; end <= text.length; end++) {
      lastFour = (lastFour << 8) | text.charCodeAt(end - 1);
      if (mayEndHere[slotOf(lastFour)] === 0) continue;
      for (const [needle, found] of this.#byEnd.get(lastFour) ?? []) {
        if (text.endsWith(needle, end)) matches.push({start: end - needle.length, end, found});
      }
    }
    return matches;
  }
}
