import type {Answer} from '../carrying/answer';
import {fieldsOf} from '../carrying/fields';

const STATE = /status|state|phase|stage|done|ready|complet|finish|pending|succe|progress|percent|remaining/i;

/** What says how far a job has come: the status, which fields there are, and those that hold a state. */
function signsOf(answer: Answer): Set<string> {
  const signs = fieldsOf(answer)
    .filter(({place}) => /^(body|line|<)/.test(place))
    .flatMap(({place, name, value}) => {
      const isState = (STATE.test(name) || STATE.test(value)) && !/\d{4}|__/.test(value);
      return isState ? [place, `${place}=${value}`] : place;
    });
  return new Set([String(answer.status), ...signs]);
}

/** The recorded answers to one read, with no write between them. */
export class Poll {
  readonly #signs: Set<string>[];
  /** What only the last answer shows. */
  readonly #signsOfEnd: string[];

  constructor(private readonly answers: Answer[]) {
    this.#signs = answers.length > 1 ? answers.map(signsOf) : [new Set()];
    const earlier = this.#signs.slice(0, -1);
    this.#signsOfEnd = [...this.#signs.at(-1)!].filter(sign => !earlier.some(signs => signs.has(sign)));
  }

  /** Else the answers differ only as a counter's or a clock's do, and each is asked for once. */
  get hasEnd(): boolean {
    return this.#signsOfEnd.length > 0;
  }

  /** The index of the recorded answer that a fresh one is most like. One unlike any ends the poll too. */
  placeOf(fresh: Answer): number {
    const signs = signsOf(fresh);
    const last = this.answers.length - 1;
    const isWaiting = (i: number): boolean => i < last && this.answers[i].status === fresh.status;
    const waiting = [...this.answers.keys()].filter(isWaiting);
    // A word that the recording has not seen, such as "running", is no sign of the end.
    const isEnd = this.#signsOfEnd.some(sign => signs.has(sign));
    if (isEnd || waiting.length === 0) return last;
    const likeness = (i: number): number => [...this.#signs[i]].filter(sign => signs.has(sign)).length;
    return waiting.reduce((best, i) => (likeness(i) > likeness(best) ? i : best));
  }
}
