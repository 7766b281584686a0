import type {Entry} from '../../har/entry';

const MOST_BYTES = 16 * 1024 * 1024;
/** Bounds the count too, and with it the time of a search. */
const LEAST_WEIGHT = 16 * 1024;

/** All that the backend sent, as far as it is in memory. */
export const bodiesOf = ({response: {body}, conversation = []}: Entry): Buffer[] => [
  ...(Buffer.isBuffer(body) ? [body] : []),
  ...conversation.flatMap(({fromClient, data}) => (fromClient ? [] : data)),
];

/** A scope's latest answers. A value that one of them holds was handed out by the backend, not made up. */
export class HeardAnswers {
  readonly #weights = new Map<Entry['response'], {bodies: Buffer[]; weight: number}>();
  #total = 0;

  note(entry: Entry): void {
    if (this.#weights.has(entry.response)) return;
    const bodies = bodiesOf(entry);
    const weight = bodies.reduce((sum, {length}) => sum + length, LEAST_WEIGHT);
    this.#weights.set(entry.response, {bodies, weight});
    this.#total += weight;
    for (const [response, old] of this.#weights) {
      if (this.#total <= MOST_BYTES) break;
      this.#weights.delete(response);
      this.#total -= old.weight;
    }
  }

  has(value: string): boolean {
    const bytes = Buffer.from(value);
    for (const [{headers}, {bodies}] of this.#weights) {
      if (bodies.some(body => body.includes(bytes))) return true;
      if (headers.raw.some((text, i, raw) => text.includes(value) && !/^date$/i.test(raw[i - 1])))
        return true;
    }
    return false;
  }
}
