import fs from 'node:fs';
import {createdBy} from '../../matching/issued';
import type {Snapshot} from '../../matching/snapshot';
import {allSnapshotFiles} from '../../store/har-files';
import type {SnapshotStore} from '../../store/snapshot-store';
import {lazy} from '../../support/lazy';
import {getOrCreate, listIn} from '../../support/maps';
import {marksIn, Uses} from '../../timeline/dependents';
import {Membership} from '../../timeline/membership';
import type {Visit} from './visit';

/** An entry that uses a thing which another scope makes. */
export interface User {
  file: string;
  mark: string;
  /** Else its answer only shows it. */
  sends: boolean;
}

/** The things that one scope makes and others use, as a `before` hook's are. */
export class MadeThings {
  /** By their old marks: the scope in which the backend has made them anew in this run. */
  readonly #remade = new Map<string, string>();
  readonly #uses = new WeakMap<Visit, Uses>();
  readonly #marks = new WeakMap<Snapshot, string[]>();

  readonly #scopes = lazy(() => {
    const scopes = new Map<string, string[]>();
    for (const file of allSnapshotFiles(this.store.root)) {
      const scope = this.store.scopeOf(file);
      listIn(scopes, scope).push(file);
    }
    return scopes;
  });

  constructor(private readonly store: SnapshotStore) {}

  /** Whether the entry makes something that another scope could use. */
  mayServeOthers(entry: Snapshot): boolean {
    return createdBy(entry).length > 0 && this.#scopes().size > 1;
  }

  noteRemade({folder}: Visit, old: Snapshot): void {
    for (const mark of marksIn(createdBy(old))) this.#remade.set(mark, folder);
  }

  /** The marks of those that the entry uses. Its snapshot tells of them as they were before. */
  remadeIn(visit: Visit, entry: Snapshot): string[] {
    if (this.#remade.size === 0) return [];
    if (!this.#marks.has(entry))
      this.#marks.set(entry, [...this.usesOf(visit).sentBy(entry), ...this.usesOf(visit).shownBy(entry)]);
    return this.#marks.get(entry)!.filter(mark => (this.#remade.get(mark) ?? visit.folder) !== visit.folder);
  }

  usesRemade(visit: Visit, entry: Snapshot): boolean {
    return this.remadeIn(visit, entry).length > 0;
  }

  usesOf(visit: Visit): Uses {
    return getOrCreate(this.#uses, visit, () => new Uses(visit.entries()));
  }

  /** Among the files that `isOpen` picks. Most are ruled out by their bytes, unparsed. */
  usersOf(marks: Set<string>, isOpen: (scope: string, file: string) => boolean): User[] {
    const ids = [...new Set([...marks].map(mark => mark.replace(/^#|^[^:]*:/, '')))];
    const mayUse = (file: string): boolean => {
      const bytes = fs.existsSync(file) && fs.readFileSync(file);
      return bytes && ids.some(id => bytes.includes(id));
    };
    return [...this.#scopes()].flatMap(([scope, all]) => {
      const files = new Set(all.filter(file => isOpen(scope, file) && mayUse(file)));
      const entries = files.size > 0 ? this.store.entriesIn(scope) : [];
      const [uses, membership] = [new Uses(entries), new Membership(entries, scope !== '')];
      return entries
        .filter(entry => files.has(entry.file) && !membership.isLeftOver(entry))
        .flatMap(entry => [
          ...uses.sentBy(entry).map(mark => ({file: entry.file, mark, sends: entry.response.status < 400})),
          ...uses.shownBy(entry).map(mark => ({file: entry.file, mark, sends: false})),
        ])
        .filter(({mark}) => marks.has(mark));
    });
  }
}
