import type {Key} from '../matching/key';

export interface NearbyWrite {
  name: string;
  key: Key;
  order: number;
}

const REMEMBERED = 20;
const NONE: never[] = [];

/**
 * Successful writes by their paths. The first release chose entries by these. Now they decide only what that
 * release's snapshots and `sequence: false` do, and whether a request's one answer deserves a warning.
 */
export class NearbyWrites {
  /** Writes on a path or on a child of it, latest first. */
  readonly #atOrBelow = new Map<string, NearbyWrite[]>();
  /** Apart from the above, where writes on children would push these out. */
  readonly #at = new Map<string, NearbyWrite[]>();
  #count = 0;

  note(name: string, key: Key): void {
    const {resource, parent} = key;
    const latest = this.#atOrBelow.get(resource)?.[0];
    if (latest?.name === name && latest.order === this.#count) return;
    const write = {name, key, order: ++this.#count};
    const add = (writes: Map<string, NearbyWrite[]>, path: string): void =>
      void writes.set(path, [write, ...(writes.get(path) ?? []).slice(0, REMEMBERED)]);
    add(this.#at, resource);
    add(this.#atOrBelow, resource);
    if (parent !== resource) add(this.#atOrBelow, parent);
  }

  /** The writes on a request's path, its parent or its children, latest first. */
  of({resource, parent}: Key): NearbyWrite[] {
    if (this.#count === 0) return NONE;
    const own = this.#atOrBelow.get(resource) ?? NONE;
    const onParent = parent === resource ? undefined : this.#at.get(parent);
    return onParent ? [...own, ...onParent].sort((a, b) => b.order - a.order) : own;
  }

  /** Whether another write has undone this one. POSTs to one URL do not: most are queries or additions. */
  hasUndone(key: Key): boolean {
    const [latest] = this.of(key);
    if (!latest || latest.key.id === key.id) return false;
    return key.method !== 'POST' || latest.key.method !== 'POST' || latest.key.resource !== key.resource;
  }
}
