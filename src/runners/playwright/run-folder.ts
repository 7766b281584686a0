import fs from 'node:fs';
import path from 'node:path';
import type {UsageRecord} from '../../store/usage-log';
import {writeAtomically} from '../../support/atomic-write';
import {listFolder} from '../../support/file-tree';

/* Playwright's main process, its workers and the apps under test tell each other things through one folder. */

export const RUN_FOLDER_VARIABLE = 'HCP_PLAYWRIGHT_RUN';

/** How one worker got on with one test file. Each list holds the names of scopes. */
export interface FileShare {
  name: string;
  project: string;
  expected: string[];
  skipped: string[];
  /** What each of the config's projects would use. */
  byProject: Record<string, string[]>;
  attempts: {scope: string; retry: number; hasFailed: boolean}[];
}

/** What a process with a proxy has done. It stays empty if the process is killed. */
export interface Share {
  root?: string;
  logs?: UsageRecord[];
  files?: FileShare[];
  /** The misses that no test could be failed for. */
  stray?: string;
}

interface Notes {
  shares: Share;
  /** A test or hook that is under way, and its worker's proxy. */
  tests: {proxyUrl: string; isParallel: boolean};
  /** For a test to fail with. */
  faults: string;
}

/** The notes of one kind, by name. With no folder, as in UI mode, there are none. */
class Shelf<Kind extends keyof Notes> {
  constructor(private readonly kind: Kind) {}

  put(name: string, note: Notes[Kind]): void {
    if (!this.#folder) return;
    fs.mkdirSync(this.#folder, {recursive: true});
    writeAtomically(path.join(this.#folder, `${name}.json`), JSON.stringify(note));
  }

  all(): Map<string, Notes[Kind]> {
    const notes = new Map<string, Notes[Kind]>();
    for (const {name} of this.#folder ? listFolder(this.#folder) : []) {
      try {
        const text = name.endsWith('.json') && fs.readFileSync(path.join(this.#folder!, name), 'utf8');
        if (text) notes.set(path.basename(name, '.json'), JSON.parse(text) as Notes[Kind]);
      } catch {
        // It has just been taken.
      }
    }
    return notes;
  }

  take(name: string): Notes[Kind] | undefined {
    const note = this.all().get(name);
    if (note) fs.rmSync(path.join(this.#folder!, `${name}.json`), {force: true});
    return note;
  }

  get #folder(): string | undefined {
    const run = process.env[RUN_FOLDER_VARIABLE];
    return run && path.join(run, this.kind);
  }
}

export const shares = new Shelf('shares');
export const testsUnderWay = new Shelf('tests');
export const faults = new Shelf('faults');

/** In X-Hcp-Scope, it marks the name of a test under way. */
export const TEST_PREFIX = 'playwright-';
