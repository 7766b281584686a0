import fs from 'node:fs';
import path from 'node:path';
import type {ExternalBody} from '../har/entry';
import type {WholeBody} from '../message/body';
import {digestOf} from '../message/digest';
import {discardDraft, moveIntoPlace} from '../support/atomic-write';
import {decodeText} from '../support/text-file';
import {isAbandoned, type SnapshotFolder} from './folder';
import {harFiles} from './har-files';
import {bodyFileOf} from './large-bodies';
import {listFolder} from './renamed-snapshots';

/**
 * No rename moves two files, so a body arrives an instant before the snapshot that names it. For that instant,
 * an empty file in this folder of `.local/` tells of it, by the name `DIGEST.MTIME`.
 */
const ARRIVALS = 'arrivals';

const modifiedAt = (file: string): number | undefined => {
  const stats = fs.statSync(file, {throwIfNoEntry: false});
  return stats && Math.round(stats.mtimeMs * 1000);
};

/** Bodies on their way into `.bodies/`. They wait where git ignores them until their snapshot is ready too. */
export class StagedBodies {
  readonly #drafts: {draft: string; digest?: string}[] = [];
  readonly #arrivals: string[] = [];

  private constructor(private readonly folder: SnapshotFolder) {}

  /** What `write` does not commit is thrown away, and so is what it commits if it then fails. */
  static async during<T>(folder: SnapshotFolder, write: (staged: StagedBodies) => Promise<T>): Promise<T> {
    const staged = new StagedBodies(folder);
    try {
      const result = await write(staged);
      for (const arrival of staged.#arrivals) fs.rmSync(arrival, {force: true});
      return result;
    } catch (error) {
      for (const arrival of staged.#arrivals) withdrawUnlessNamed(folder.root, arrival);
      throw error;
    } finally {
      for (const {draft} of staged.#drafts) discardDraft(draft);
    }
  }

  async put(body: WholeBody): Promise<ExternalBody> {
    const staged: {draft: string; digest?: string} = {draft: this.folder.tempPath()};
    this.#drafts.push(staged);
    await fs.promises.writeFile(staged.draft, body);
    const stored = await digestOf(body);
    staged.digest = stored.digest;
    return stored;
  }

  readonly commit = (): void => {
    for (const {draft, digest} of this.#drafts) {
      const file = bodyFileOf(this.folder.root, digest!);
      if (!fs.existsSync(file)) {
        const name = `${encodeURIComponent(digest!)}.${modifiedAt(draft)}`;
        const arrival = path.join(this.folder.makeLocal(ARRIVALS), name);
        fs.writeFileSync(arrival, '');
        this.#arrivals.push(arrival);
      }
      fs.mkdirSync(path.dirname(file), {recursive: true});
      moveIntoPlace(draft, file);
    }
    this.#drafts.length = 0;
  };
}

/** Takes out the bodies of processes that were killed before their snapshots followed. */
export function clearAbandonedBodies(folder: SnapshotFolder): void {
  for (const {name} of listFolder(folder.local(ARRIVALS))) {
    const arrival = folder.local(ARRIVALS, name);
    if (isAbandoned(arrival)) withdrawUnlessNamed(folder.root, arrival);
  }
}

function withdrawUnlessNamed(root: string, arrival: string): void {
  try {
    const [encoded, time] = path.basename(arrival).split('.');
    const digest = decodeURIComponent(encoded);
    const body = bodyFileOf(root, digest);
    const isNamed = [...harFiles(root)].some(({file}) => decodeText(fs.readFileSync(file)).includes(digest));
    // Whoever else stores this body puts a copy of their own in its place first.
    if (!isNamed && modifiedAt(body) === Number(time)) fs.rmSync(body);
    fs.rmSync(arrival);
  } catch {
    // In doubt the body stays, and so does the note, for a later run.
  }
}
