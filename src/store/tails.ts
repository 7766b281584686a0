import {hash} from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import {discardDraft} from '../support/atomic-write';
import {shortHash} from '../support/file-names';
import {listFolder} from '../support/file-tree';
import type {SnapshotFolder} from './folder';
import type {Change} from './revision';

/*
 * A file in `.local/tails/` has the latest changes to a long snapshot, one answer's to a line. Its first line says which version
 * of which snapshot it continues. Each line starts with its line break, so one that a kill has cut spoils no other.
 */
const TAILS = 'tails';

interface Start {
  /** Below the snapshot folder. */
  file: string;
  /** Of its bytes, which a copy or a checkout leaves as they are. */
  digest: string;
}

function linesOf(tail: string): unknown[] {
  const parsed = (line: string): unknown[] => {
    try {
      return [JSON.parse(line)];
    } catch {
      return [];
    }
  };
  try {
    return fs.readFileSync(tail, 'utf8').split('\n').flatMap(parsed);
  } catch {
    return [];
  }
}

/** Change a tail only while its snapshot is locked. */
export class Tails {
  constructor(private readonly folder: SnapshotFolder) {}

  pathOf(file: string): string {
    return this.folder.local(TAILS, shortHash(this.#nameOf(file), 24));
  }

  /** The snapshots that have one. */
  files(): string[] {
    return listFolder(this.folder.local(TAILS)).flatMap(({name}) => {
      const [start] = linesOf(this.folder.local(TAILS, name)) as Partial<Start>[];
      const file = path.join(this.folder.root, String(start?.file));
      return path.basename(this.pathOf(file)) === name ? file : [];
    });
  }

  /** None, if the snapshot has changed since. */
  read(file: string, bytes: Buffer): Change[] {
    const [start, ...changes] = linesOf(this.pathOf(file));
    return (start as Start | undefined)?.digest === hash('sha256', bytes)
      ? (changes as Change[][]).flat()
      : [];
  }

  begin(file: string, bytes: Buffer): void {
    this.folder.makeLocal(TAILS);
    fs.writeFileSync(
      this.pathOf(file),
      JSON.stringify({file: this.#nameOf(file), digest: hash('sha256', bytes)} satisfies Start),
    );
  }

  append(file: string, changes: Change[]): void {
    fs.appendFileSync(this.pathOf(file), `\n${JSON.stringify(changes)}`);
  }

  remove(file: string): void {
    discardDraft(this.pathOf(file));
  }

  #nameOf(file: string): string {
    return path.relative(this.folder.root, file);
  }
}
