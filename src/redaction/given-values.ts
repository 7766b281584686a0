import type {HeaderList} from '../message/headers';
import {type Finding, nameBefore} from './finding';
import {kindOfName, namesData} from './name-kinds';
import {isSessionCookieName} from './names';

const MOST_BYTES = 4 * 1024 * 1024;
/** Bounds the count too, and with it the time of a search. */
const LEAST_WEIGHT = 4096;

interface Answer {
  headers: HeaderList;
  body?: Buffer;
}

const weightOf = ({body}: Answer): number => LEAST_WEIGHT + (body?.length ?? 0);

/** The latest answers, as they are stored. What one of them shows openly was given out as data, or is yet to be caught. */
export class GivenValues {
  readonly #answers: Answer[] = [];
  #weight = 0;
  /** A value stays data after its answer is forgotten. */
  readonly #data = new Set<string>();

  note({headers, body}: {headers: HeaderList; body: unknown}): void {
    const answer = {headers, body: Buffer.isBuffer(body) && body.length < MOST_BYTES / 2 ? body : undefined};
    this.#answers.push(answer);
    this.#weight += weightOf(answer);
    while (this.#weight > MOST_BYTES) this.#weight -= weightOf(this.#answers.shift()!);
  }

  /** Where only its place hints at a credential, any ordinary name outweighs that. Against its name, it takes an id's. */
  isData(value: string, hint: Finding['hint']): boolean {
    if (this.#data.has(`${hint} ${value}`)) return true;
    const name = this.#nameOf(value);
    if (name === undefined) return false;
    const isOrdinary = kindOfName(name) === 'data' && !isSessionCookieName(name) && !/ticket/i.test(name);
    const isIt = isOrdinary && (hint === 'place' || namesData(name));
    if (isIt) this.#data.add(`${hint} ${value}`);
    return isIt;
  }

  /** The name under which an answer gave it, empty if it had none. A cookie that was set is no data for that. */
  #nameOf(value: string): string | undefined {
    const bytes = Buffer.from(value, 'latin1');
    for (const {headers, body} of this.#answers) {
      const at = body?.indexOf(bytes) ?? -1;
      if (at >= 0) return nameBefore(body!.toString('latin1', Math.max(0, at - 80), at), Math.min(at, 80));
      const header = headers.raw.findIndex((text, i) => i % 2 === 1 && text.includes(value));
      if (header > 0 && !/^set-cookie$/i.test(headers.raw[header - 1])) return headers.raw[header - 1];
    }
    return undefined;
  }
}
