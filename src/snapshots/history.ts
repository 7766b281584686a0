import type {Key} from './key';

export interface Write {
  /** Names the write's snapshot. Entries recorded after it carry this as `_after`. */
  id: string;
  key: Key;
  /** The backend got it in this run, rather than a snapshot answering. */
  live: boolean;
}

type WritesByPath = Map<string, (Write & {order: number})[]>;

const REMEMBERED = 20;
const NONE: never[] = [];

/** The successful writes of one scope, by the paths that they bear on. */
export class History {
  /** Writes on a path or on a child of it, latest first. */
  readonly #atOrBelow: WritesByPath = new Map();
  /** Apart from the above, where writes on children would push these out. */
  readonly #at: WritesByPath = new Map();
  readonly #sentLive = new Set<string>();
  #count = 0;

  note(write: Write): void {
    const {resource, parent, id} = write.key;
    if (write.live) this.#sentLive.add(id);
    const latest = this.#atOrBelow.get(resource)?.[0];
    if (latest?.id === write.id && latest.order === this.#count && !write.live) return;
    const noted = {...write, order: ++this.#count};
    const add = (writes: WritesByPath, path: string): void =>
      void writes.set(path, [noted, ...(writes.get(path) ?? []).slice(0, REMEMBERED)]);
    add(this.#at, resource);
    add(this.#atOrBelow, resource);
    if (parent !== resource) add(this.#atOrBelow, parent);
  }

  /** The writes on a request's path, its parent or its children, latest first. */
  bearingOn({resource, parent}: Key): Write[] {
    if (this.#count === 0) return NONE;
    const own = this.#atOrBelow.get(resource) ?? NONE;
    const onParent = parent === resource ? undefined : this.#at.get(parent);
    return onParent ? [...own, ...onParent].sort((a, b) => b.order - a.order) : own;
  }

  /**
   * Whether a write that the backend already got has since been undone there by another, so that it must be
   * sent again. POSTs to one URL do not undo each other: most are queries or additions.
   */
  isOvertaken(key: Key, latest: Write | undefined): boolean {
    if (!latest || latest.key.id === key.id || !this.#sentLive.has(key.id)) return false;
    return key.method !== 'POST' || latest.key.method !== 'POST' || latest.key.resource !== key.resource;
  }
}
