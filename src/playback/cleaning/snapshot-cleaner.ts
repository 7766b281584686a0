import path from 'node:path';
import {isDeepStrictEqual} from 'node:util';
import type {Entry, RecordedBody} from '../../har/entry';
import type {HarEntry} from '../../har/format';
import {toHarEntry} from '../../har/write';
import {type Key, stemOf, wholeStemOf} from '../../matching/key';
import type {RequestKeys} from '../../matching/request-keys';
import type {Variants} from '../../matching/variants';
import {ignore} from '../../message/body';
import type {RedactedList} from '../../pipeline/redacted-list';
import type {Redactor} from '../../redaction';
import {snapshotsNaming} from '../../store/body-references';
import {removeUnnamedBodies} from '../../store/body-upkeep';
import {Debts} from '../../store/debts';
import type {SnapshotFolder} from '../../store/folder';
import type {LargeBodies} from '../../store/large-bodies';
import type {SnapshotStore} from '../../store/snapshot-store';
import {StagedBodies} from '../../store/staged-bodies';
import {renameInUsageLogs} from '../../store/usage-names';
import {asError} from '../../support/errors';
import {getOrCreate} from '../../support/maps';
import {cleanEntry, type Cleaning} from './clean-entry';
import {showsKnownValue} from './quick-look';
import {hashOfFile, hashOrName, Renames, writesNamedBy} from './renames';

/** The entry was refreshed or removed while its clean form was being made. */
class Overtaken extends Error {}

export interface CleanerNeeds {
  folder: SnapshotFolder;
  store: SnapshotStore;
  bodies: LargeBodies;
  keys: RequestKeys;
  variants: Variants;
  redactor: Redactor;
  redactedList?: RedactedList;
}

/** An entry as it lies in its file. */
interface Stored {
  file: string;
  format?: number;
  entry: Entry;
  text: HarEntry;
  /** Gives its present place in the file, and throws if it is no longer there as it was. */
  locate: () => number;
}

/** Rewrites snapshots without their credentials, renames them as needed, and mends all that refers to them. */
export class SnapshotCleaner {
  /** By its old name: where a file has gone. */
  readonly moved = new Map<string, string>();
  readonly rewritten = new Set<string>();
  /** One file's fault must not leave a value in the others, so they are collected. */
  readonly faults: Error[] = [];
  readonly #renames = new Map<string, Renames>();
  /** The scopes in which an entry has got another name. */
  readonly #changedScopes = new Set<string>();
  #changeCount = 0;
  /** The digests of large bodies that held a value, and are still on disk. */
  readonly #replaced = new Set<string>();
  readonly #cleaning: Cleaning;

  constructor(
    private readonly needs: CleanerNeeds,
    how: Pick<Cleaning, 'hide' | 'largestBody'>,
    private readonly onMove: () => void = ignore,
  ) {
    this.#cleaning = {...needs, ...how};
  }

  renamesAround(file: string): Renames {
    const scope = this.needs.store.scopeOf(file);
    return getOrCreate(this.#renames, scope, () => new Renames());
  }

  noteMove(from: string, to: string, key: Key): void {
    const {store} = this.needs;
    if (store.usedFiles.delete(from)) store.usedFiles.add(to);
    this.moved.set(from, to);
    this.renamesAround(from).noteFile(from, to, key);
    this.#noteChange(from);
    this.onMove();
  }

  /** Where the `clean` form of an entry belongs. Others refer to a file by its name, so that changes only if it must. */
  homeOf(file: string, entry: Entry, clean: Entry): string {
    const {store, keys, redactor} = this.needs;
    const [name, inHostFolder] = [path.basename(file), path.dirname(file) !== store.root];
    const holdsValue = this.#isSecret(path.relative(store.root, file));
    if (!inHostFolder || (clean.request.url === entry.request.url && !holdsValue)) return file;
    const [was, now] = [entry, clean].map(one => keys.keyOfEntry(one, one.request));
    const isOwnName = wholeStemOf(name, was) === now.stem;
    const isChosenName =
      stemOf(name) === undefined && was.stem === now.stem && redactor.maskMessage(name) === name;
    const host = path.basename(path.dirname(file));
    const keepsHost = was.folder === now.folder && (host === now.folder || !this.#isSecret(host));
    return keepsHost && (isOwnName || isChosenName) ? file : store.fileOf(store.scopeOf(file), now);
  }

  /** For each write that the entry names with a secret: its file, if that is still there. */
  secretNamesIn(file: string, entry: Entry): [name: string, file?: string][] {
    const names = writesNamedBy(entry).filter(name => this.#isSecret(name));
    const files = names.length > 0 ? this.needs.store.filesIn(this.needs.store.scopeOf(file)) : [];
    return names.map(name => [name, files.find(other => hashOfFile(other) === hashOrName(name))]);
  }

  /** Whether a field that only other tools read, such as `queryString` after a hand edit, holds a value. */
  hasStrayValue(text: HarEntry, entry: Entry): boolean {
    const shows = (har: HarEntry): boolean => showsKnownValue(JSON.stringify(har), this.needs.redactor);
    return shows(text) && !shows(toHarEntry(entry));
  }

  async clean(file: string, visited = new Set([file])): Promise<void> {
    const {folder, store} = this.needs;
    let isOvertaken = false;
    const note = (fault: unknown): void => {
      if (fault instanceof Overtaken) isOvertaken = true;
      else this.faults.push(asError(fault));
    };
    try {
      const read = store.read(file);
      for (const [i, entry] of read?.entries.entries() ?? []) {
        const {entries, _formatVersion: format} = read!.har.log;
        const locate = (): number => {
          const present = store.read(file, read)?.har.log.entries ?? [];
          const index = present.findIndex(other => isDeepStrictEqual(other, entries[i]));
          if (index < 0) throw new Overtaken();
          return index;
        };
        await this.#renameWritesBefore(file, entry, visited);
        const stored = {file, format, entry, text: entries[i], locate};
        await StagedBodies.during(folder, staged => this.#rewrite(stored, staged)).catch(note);
      }
    } catch (fault) {
      note(fault);
    }
    // What took the entry's place may hold the value too.
    if (isOvertaken) await this.clean(file, visited);
  }

  /** Gives the new names to all entries that have an old one, which may rename those in turn. */
  async mendReferences(): Promise<void> {
    const {store} = this.needs;
    for (let mended = 0; mended < this.#changeCount;) {
      mended = this.#changeCount;
      for (const scope of this.#changedScopes) {
        const drafted = [...this.moved.values()].filter(file => store.scopeOf(file) === scope);
        const entries = [...new Set([...store.filesIn(scope), ...drafted])]
          .flatMap(file => store.readOrSkip(file, ignore))
          .sort((a, b) => a.startedAt - b.startedAt);
        const behind = entries.filter(entry => this.renamesAround(entry.file).applyTo(entry) !== entry);
        for (const file of new Set(behind.map(entry => entry.file))) await this.clean(file);
      }
    }
  }

  /** Any snapshot of the folder may share such a body, and first has to get the clean one. */
  async removeOldBodies(): Promise<void> {
    const {folder} = this.needs;
    const filesIn = (naming: Map<string, string[]>): string[] => [...new Set([...naming.values()].flat())];
    while (this.#replaced.size > 0) {
      const digests = [...this.#replaced];
      try {
        for (const file of filesIn(snapshotsNaming(folder.root, digests))) await this.clean(file);
        const left = filesIn(removeUnnamedBodies(folder, digests, 'it held a credential'));
        if (left.length > 0) throw new Error(`it is still needed by ${left.join(', ')}`);
      } catch (cause) {
        const message = `a body that holds one stays in .bodies: ${asError(cause).message}`;
        this.faults.push(new Error(message, {cause}));
      }
      for (const digest of digests) this.#replaced.delete(digest);
    }
  }

  /** A file's old name is also in what `.local/` says of it, and a part of it in its host's folder. */
  forgetOldNames(): void {
    const {folder, redactor} = this.needs;
    for (const file of this.moved.keys()) folder.removeEmptyFoldersAround(file);
    const current = (file: string): string => this.moved.get(file) ?? file;
    new Debts(folder).rename(file => (this.#isSecret(current(file)) ? undefined : current(file)));
    renameInUsageLogs(folder, current, redactor);
  }

  #isSecret(name: string): boolean {
    return this.needs.redactor.maskMessage(name) !== name;
  }

  #noteChange(file: string): void {
    this.#changedScopes.add(this.needs.store.scopeOf(file));
    this.#changeCount++;
  }

  async #renameWritesBefore(file: string, entry: Entry, visited: Set<string>): Promise<void> {
    const renames = this.renamesAround(file);
    for (const [name, write] of this.secretNamesIn(file, renames.applyTo(entry))) {
      if (renames.hasName(name)) continue;
      if (!write) renames.blank(name);
      else if (!visited.has(write)) await this.clean(write, visited.add(write));
    }
  }

  async #rewrite({file, format, entry, text, locate}: Stored, staged: StagedBodies): Promise<void> {
    const {store, keys, redactedList} = this.needs;
    const renames = this.renamesAround(file);
    const clean = renames.applyTo(await cleanEntry(entry, file, this.#cleaning, body => staged.put(body)));
    const home = this.homeOf(file, entry, clean);
    if (clean === entry && home === file && !this.hasStrayValue(text, entry)) return;

    const [oldKey, key] = [entry, clean].map(one => keys.keyOfEntry(one, one.request));
    // After a hand edit, several entries may have the same date.
    const isOld = (old: Entry, index: number): boolean =>
      old.startedAt === entry.startedAt && index === locate();
    const beforeCommit = (): void => {
      locate();
      staged.commit();
    };
    const noteBodies = (): void => {
      this.#noteReplaced(entry.request.body, clean.request.body);
      this.#noteReplaced(entry.response.body, clean.response.body);
    };
    try {
      if (home === file) await store.save(file, {...clean}, isOld, {beforeCommit});
      else {
        store.holdLike(file, home);
        await this.#addUnlessOutdated(home, {...clean}, {beforeCommit, format});
        store.copyAge(file, home, entry);
        this.noteMove(file, home, key);
        await store.save(file, undefined, isOld, {beforeCommit: locate});
      }
    } catch (error) {
      // A refresh leaves the old bodies on disk.
      if (error instanceof Overtaken) noteBodies();
      throw error;
    }
    noteBodies();
    this.rewritten.add(home);
    redactedList?.replace(file, home, clean);
    if (renames.noteEntry({...entry, file, key: oldKey}, {...clean, file: home, key})) this.#noteChange(file);
  }

  #noteReplaced(old: RecordedBody, replacement: RecordedBody): void {
    if (Buffer.isBuffer(old) || (!Buffer.isBuffer(replacement) && replacement.digest === old.digest)) return;
    this.#replaced.add(old.digest);
  }

  /** A refresh that knew the value has written to the new name already. */
  async #addUnlessOutdated(
    file: string,
    entry: Entry,
    how: {beforeCommit: () => void; format?: number},
  ): Promise<void> {
    const {store, variants} = this.needs;
    const placeOf = (one: Entry): string => {
      const {steps, caller, after, sequence} = this.renamesAround(file).applyTo(one);
      return JSON.stringify([
        steps?.[0].history ?? after ?? '',
        steps?.[0].repeat ?? sequence ?? 0,
        caller ?? 0,
      ]);
    };
    const renews = (newer: Entry, older: Entry): boolean =>
      newer.startedAt > older.startedAt &&
      !older.conversation &&
      placeOf(newer) === placeOf(older) &&
      variants.supersedes(newer, older);
    // A run that was killed between adding the entry and removing it has left a copy.
    const isCopy = (other: Entry): boolean =>
      other.startedAt === entry.startedAt &&
      placeOf(other) === placeOf(entry) &&
      isDeepStrictEqual(toHarEntry(other).response, toHarEntry(entry).response);
    if (!store.readOrSkip(file).some(other => renews(other, entry)))
      await store.save(file, entry, other => renews(entry, other) || isCopy(other), how);
  }
}
