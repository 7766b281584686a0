import {createdBy, issuedBy, sentBy} from '../matching/issued';
import type {Snapshot} from '../matching/snapshot';

/* A thing that one write has made may be used far from it: in another scope, or by a search on another path. */

/** The names by which other entries may know an `order:123`. Under another noun, it takes an id that is hardly a count. */
export function marksOf(value: string): string[] {
  const id = value.slice(value.indexOf(':') + 1);
  return /^\d{3,}$|^(?=.*\d)[\w-]{8,}$/.test(id) ? [value, `#${id}`] : [value];
}

export const marksIn = (values: Iterable<string>): string[] => [...values].flatMap(marksOf);

const nounOf = (value: string): string => value.split(':')[0];

/** What one scope's entries use without making it themselves. */
export class Uses {
  readonly #own: Set<string>;
  readonly #ownNouns: Set<string>;

  constructor(entries: Snapshot[]) {
    const created = entries.flatMap(createdBy);
    this.#own = new Set(marksIn(created));
    this.#ownNouns = new Set(created.map(nounOf));
  }

  sentBy({request}: Snapshot): string[] {
    return marksIn(sentBy(request)).filter(mark => !this.#own.has(mark));
  }

  /** A test that makes such things itself sees those of other tests in its lists by chance. */
  shownBy(entry: Snapshot): string[] {
    const isOfOwnKind = (value: string): boolean => this.#ownNouns.has(nounOf(value));
    const shown = entry.key.kind === 'read' ? [...issuedBy(entry)] : [];
    return shown.some(isOfOwnKind) ? [] : marksIn(shown).filter(mark => !this.#own.has(mark));
  }
}
