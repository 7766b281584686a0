import path from 'node:path';
import {cutStem, isCutStem, type Key, SECRET_MARK, stemOf, withoutPortSuffix} from '../matching/key';
import {monotonicNow} from '../support/clock';
import {listFolder} from '../support/file-tree';
import {getOrCreate} from '../support/maps';
import {RECHECK_MS, signatureOf} from './snapshot-file';
import {hidesSecret, hostFolderNames} from './snapshot-paths';

/** The ids and other names of the keys in a file, by today's options. */
export type ReadIds = (file: string) => string[];

const ANY_STEM = '';

/** A file that was renamed, or whose path holds a secret, could be for any path. */
function groupOf(file: string): string {
  const stem = stemOf(path.basename(file));
  return stem === undefined || stem.includes(SECRET_MARK) ? ANY_STEM : stem;
}

/** The files of one host's folder. Each is read at most once while it stays the same, and only if it could match. */
class HostFolder {
  readonly #files = new Map<string, {signature: string; ids: string[]} | undefined>();
  readonly #unreadByStem = new Map<string, Set<string>>();
  readonly #soughtStems = new Set<string>();
  readonly #cutLengths = new Set<number>();
  readonly #byId = new Map<string, Set<string>>();
  #listAgainAt = 0;

  constructor(
    private readonly folder: string,
    private readonly readIds: ReadIds,
  ) {}

  filesWith(key: Key, name: string, anyPath: boolean): string[] {
    if (monotonicNow() >= this.#listAgainAt) this.#list();
    const cutStems = [...this.#cutLengths].map(length => cutStem(key.stem, length));
    const start = anyPath ? '' : name === key.likeness ? key.stemStart : undefined;
    const isLike = (stem: string): boolean => stem.startsWith(start!) || stem === ANY_STEM || isCutStem(stem);
    const stems =
      start === undefined ? [key.stem, ...cutStems, ANY_STEM] : [...this.#unreadByStem.keys()].filter(isLike);
    for (const stem of stems) {
      for (const file of this.#unreadByStem.get(stem) ?? []) {
        if (this.#files.has(file)) this.#noteIds(file, signatureOf(file), this.readIds(file));
        this.#soughtStems.add(stem);
      }
      this.#unreadByStem.delete(stem);
    }
    return [...(this.#byId.get(name) ?? [])];
  }

  /** Most files are alone with their stem, and no other request ever looks into them. */
  noteWritten(file: string, ids: string[], anyPath: boolean): void {
    const stem = groupOf(file);
    if (anyPath || this.#soughtStems.has(stem)) this.#noteIds(file, signatureOf(file), ids);
    else this.#noteUnread(file, stem);
  }

  #noteIds(file: string, signature: string, ids: string[]): void {
    this.#forget(file);
    this.#files.set(file, {signature, ids});
    for (const id of ids) this.#byId.set(id, (this.#byId.get(id) ?? new Set<string>()).add(file));
  }

  #noteUnread(file: string, stem: string): void {
    this.#forget(file);
    this.#files.set(file, undefined);
    if (isCutStem(stem)) this.#cutLengths.add(stem.length);
    this.#unreadByStem.set(stem, (this.#unreadByStem.get(stem) ?? new Set<string>()).add(file));
  }

  #forget(file: string): void {
    for (const id of this.#files.get(file)?.ids ?? []) this.#byId.get(id)?.delete(file);
    this.#files.delete(file);
  }

  #list(): void {
    const startedAt = monotonicNow();
    const names = listFolder(this.folder).map(entry => entry.name);
    const present = new Set(
      names.filter(name => name.endsWith('.har')).map(name => this.folder + path.sep + name),
    );
    for (const [file, read] of this.#files) {
      if (!present.has(file) || (read && read.signature !== signatureOf(file))) this.#forget(file);
    }
    for (const file of present) if (!this.#files.has(file)) this.#noteUnread(file, groupOf(file));
    // A huge folder is listed less often, so that recording into it stays linear.
    this.#listAgainAt = monotonicNow() + Math.max(RECHECK_MS, (monotonicNow() - startedAt) * 20);
  }
}

/** Finds the snapshots whose file name is not their key's: edited by hand, moved, or recorded with other options. */
export class RenamedSnapshots {
  readonly #hosts = new Map<string, HostFolder>();
  #listing?: {scopeFolder: string; names: string[]; at: number};

  constructor(
    private readonly readIds: ReadIds,
    private readonly breadth: {anyPort: boolean; anyUrl: boolean},
  ) {}

  filesWith(scopeFolder: string, key: Key, name = key.id): string[] {
    const anyPath = this.breadth.anyUrl || key.stem.includes(SECRET_MARK);
    const files: string[] = [];
    for (const host of this.#hostNames(scopeFolder, key))
      files.push(...this.#host(scopeFolder + path.sep + host).filesWith(key, name, anyPath));
    return files.sort();
  }

  forgetIds(): void {
    this.#hosts.clear();
  }

  /** Saves reading a file that this process has just written. */
  note(file: string, ids: string[]): void {
    this.#host(path.dirname(file)).noteWritten(file, ids, this.breadth.anyUrl);
  }

  #hostNames(scopeFolder: string, key: Key): Set<string> {
    const host = withoutPortSuffix(key.folder);
    const hosts = hostFolderNames(host);
    const {anyPort, anyUrl} = this.breadth;
    if (this.#listing?.scopeFolder !== scopeFolder || monotonicNow() - this.#listing.at > RECHECK_MS) {
      this.#listing = {
        scopeFolder,
        names: listFolder(scopeFolder).map(entry => entry.name),
        at: monotonicNow(),
      };
    }
    // A host whose name holds a secret could be any host.
    const anyHost = anyUrl || hidesSecret(host);
    const others = this.#listing.names.filter(
      name => anyHost || hidesSecret(name) || (anyPort && hosts.includes(withoutPortSuffix(name))),
    );
    return new Set([...others, ...hostFolderNames(key.folder), ...hosts]);
  }

  #host(folder: string): HostFolder {
    return getOrCreate(this.#hosts, folder, () => new HostFolder(folder, this.readIds));
  }
}
