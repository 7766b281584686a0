import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {discardDraft, uniqueName} from '../support/atomic-write';
import {codeOf} from '../support/errors';
import {isOlder} from '../support/file-lock';
import {shortHash} from '../support/file-names';
import {listFolder} from '../support/file-tree';
import {digestsNamedIn} from './body-references';
import {removeUnnamedBodies} from './body-upkeep';
import type {SnapshotFolder} from './folder';
import {debug, loggedName} from './log';
import {mergedSnapshot} from './merge';

/*
 * In `.local/drafts/MACHINE-PID-ID/`, `N.old` is a file as it was (empty if there was none) and `N.new` what it is to
 * become (absent if it is to go). `N.done` lists drafts that are complete, so that a later run can finish moving them.
 */
const DRAFTS = 'drafts';
const FOREIGN_DRAFTS_KEPT_MS = 24 * 60 * 60 * 1000;

/** By each file's path below the snapshot folder: the `N` of its draft. */
type Journal = Record<string, string>;

const machine = (): string => shortHash(os.hostname(), 6);

/** Changes to several snapshot files, which wait where git ignores them until they all take effect or none does. */
export class Drafts {
  /** Only for files that have changed. Without the ending. */
  readonly #drafts = new Map<string, string>();
  #home?: string;
  #count = 0;

  constructor(private readonly folder: SnapshotFolder) {}

  /** Where the file's content is, for this process. */
  pathOf(file: string): string {
    const draft = this.#drafts.get(file);
    return draft ? `${draft}.new` : file;
  }

  /** The same, for a file that is about to change. */
  open(file: string): string {
    if (!this.#drafts.has(file)) {
      this.#home ??= path.join(DRAFTS, `${machine()}-${uniqueName()}`);
      const draft = path.join(this.folder.makeLocal(this.#home), String(++this.#count));
      const content = readIfThere(file);
      if (content) fs.writeFileSync(`${draft}.new`, content);
      fs.writeFileSync(`${draft}.old`, content ?? '');
      this.#drafts.set(file, draft);
      debug?.('changes to %s go to a draft', loggedName(file));
    }
    return this.pathOf(file);
  }

  commit(files: Iterable<string>): void {
    const goes = ([, draft]: [string, string]): number => Number(!fs.existsSync(`${draft}.new`));
    // An entry that moves must be in its new file before the old one goes.
    const taken = this.#take(files).sort((a, b) => goes(a) - goes(b));
    if (taken.length === 0) return;
    const journal = `${taken[0][1]}.done`;
    const names = taken.map(([file, draft]) => [path.relative(this.folder.root, file), path.basename(draft)]);
    // Test suites delete the folder between tests.
    if (!taken.every(([, draft]) => fs.existsSync(`${draft}.old`))) return;
    this.folder.writeLocal(journal, JSON.stringify(Object.fromEntries(names)));
    this.#finish(journal);
    this.#tidy();
  }

  discard(files: Iterable<string>): void {
    this.#throwAway(this.#take(files).map(([, draft]) => draft));
    this.#tidy();
  }

  /** Finishes what killed processes had completed, and throws away the rest. */
  recover(): void {
    for (const {name} of listFolder(this.folder.local(DRAFTS))) {
      const home = this.folder.local(DRAFTS, name);
      if (!isOrphan(home)) continue;
      const withEnding = (ending: string): string[] =>
        listFolder(home).flatMap(file => (file.name.endsWith(ending) ? path.join(home, file.name) : []));
      for (const journal of withEnding('.done')) this.#finish(journal);
      this.#throwAway(withEnding('.old').map(file => file.slice(0, -'.old'.length)));
      discardDraft(home);
    }
  }

  #take(files: Iterable<string>): [file: string, draft: string][] {
    return [...files].flatMap(file => {
      const draft = this.#drafts.get(file);
      this.#drafts.delete(file);
      return draft ? [[file, draft]] : [];
    });
  }

  #finish(journal: string): void {
    const names = JSON.parse(readIfThere(journal)?.toString() ?? '{}') as Journal;
    for (const [name, number] of Object.entries(names)) {
      const [file, draft] = [path.join(this.folder.root, name), path.join(path.dirname(journal), number)];
      // In the order opposite to their removal, as another process may be finishing it too.
      const [now, was] = [readIfThere(`${draft}.new`), readIfThere(`${draft}.old`)];
      if (!was) continue;
      this.folder.updateNow(file, () => mergedSnapshot(was, now, readIfThere(file)));
      debug?.('wrote %s from its draft', loggedName(file));
      remove(draft);
    }
    discardDraft(journal);
  }

  #throwAway(drafts: string[]): void {
    const digests = drafts.flatMap(draft => [...digestsNamedIn(`${draft}.new`)]);
    drafts.forEach(remove);
    const waiting = new Set([...this.#drafts.values()].flatMap(draft => [...digestsNamedIn(`${draft}.new`)]));
    const unneeded = digests.filter(digest => !waiting.has(digest));
    removeUnnamedBodies(this.folder, unneeded, 'its draft was thrown away');
  }

  #tidy(): void {
    if (this.#home && listFolder(this.folder.local(this.#home)).length === 0)
      discardDraft(this.folder.local(this.#home));
  }
}

function remove(draft: string): void {
  discardDraft(`${draft}.old`);
  discardDraft(`${draft}.new`);
}

function readIfThere(file: string): Buffer | undefined {
  try {
    return fs.readFileSync(file);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

function isOrphan(home: string): boolean {
  const [itsMachine, pid] = path.basename(home).split('-');
  if (itsMachine !== machine()) return isOlder(home, FOREIGN_DRAFTS_KEPT_MS);
  try {
    return !process.kill(Number(pid), 0);
  } catch (error) {
    return codeOf(error) !== 'EPERM';
  }
}
