import {echoedHeadersOf} from '../matching/generated/echoed-headers';
import type {Snapshot} from '../matching/snapshot';
import {isQualifier} from '../matching/variants';
import type {Headers, Question} from './question';

/** These say who asks, go with the body, or are a condition that the answer is to. */
const isBoundToEntry = (name: string): boolean =>
  name === 'cookie' || name.startsWith('content-') || isQualifier(name);

/**
 * An entry that is kept has the headers of its own run. Beside a new one, a header that has changed for all requests,
 * as with a client's upgrade, would seem to tell their answers apart. So once the file changes, the kept entry follows.
 */
export class OutdatedHeaders {
  /** By an entry's id: the values that its request has in this run, where it has others itself. */
  readonly #sent = new Map<number, Map<string, string | undefined>>();
  #ofNewEntry?: Headers;

  /** The entry has answered this request, or has been found to have its answer. */
  note(entry: Snapshot, question: Question): void {
    if (!entry.steps || entry.anyHeaders) return;
    const [was, now] = [question.headersOf(entry), question.headers()];
    const names = [...was.keys(), ...now.keys()].filter(
      name =>
        was.get(name) !== now.get(name) && !isBoundToEntry(name) && !echoedHeadersOf(entry).includes(name),
    );
    if (names.length === 0) this.#sent.delete(entry.startedAt);
    else this.#sent.set(entry.startedAt, new Map(names.map(name => [name, now.get(name)])));
  }

  /** By entry: the headers to copy from this request, which is about to be filed. */
  take(question: Question, addsEntry: boolean): Map<number, string[]> {
    const copies = new Map<number, string[]>();
    if (addsEntry) this.#ofNewEntry = question.headers();
    const added = this.#ofNewEntry;
    if (!added) return copies;
    for (const [id, sent] of this.#sent) {
      const isShared = (name: string): boolean =>
        [added, question.headers()].every(headers => headers.get(name) === sent.get(name));
      const names = [...sent.keys()].filter(isShared);
      if (names.length > 0) copies.set(id, names);
    }
    this.#sent.clear();
    return copies;
  }
}
