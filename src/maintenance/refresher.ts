import type {Snapshot} from '../matching/snapshot';
import {ignore} from '../message/body';
import {isSafeMethod} from '../message/request';
import {allSnapshotFiles} from '../store/har-files';
import {loggedName} from '../store/log';
import {listIn} from '../support/maps';
import {roleOf} from '../timeline/links';
import {HashedSecrets} from './carrying/hashed-secrets';
import {debug} from './log';
import {type Checked, failed, leftBecauseOf, type RefreshResult, type Setback, skipped} from './result';
import {Filing, type FilingNeeds, NotFiled} from './scenario/filing';
import {lastOf} from './scenario/order';
import {scenariosAmong} from './scenario/plan';
import {Run, type RunNeeds} from './scenario/run';
import {type Scenario, unitOf} from './scenario/scenario';
import {familiesFor, type Family} from './scenario/schedule';
import {Sender, type SenderNeeds} from './sender';

export interface RefreshOptions {
  /** Also send requests that may change something. */
  allMethods?: boolean;
  /** Renew the date in a file whose answer is the same. */
  touch?: boolean;
  /** How many scenarios without writes run at a time. */
  concurrency?: number;
  onProgress?: (done: number, total: number) => void;
}

type Needs = Omit<RunNeeds, 'hashedSecrets' | 'mayFollowWrite'> &
  FilingNeeds &
  SenderNeeds & {secrets: Record<string, string | undefined>};

/** No recording shows all that a write changes, so it may bear on anything of its host. Prompts to one URL do not. */
function mayBearOn(write: Snapshot, entry: Snapshot): boolean {
  const areQuestions = [write, entry].every(({key, response}) => roleOf(key, response.status) === 'question');
  const isAlike = areQuestions && write.key.resource === entry.key.resource;
  return write !== entry && write.key.folder === entry.key.folder && !isAlike;
}

const LEFT_OVER = skipped("its test's latest recording did not ask for it; hcp prune removes it");

/** Sends stored scenarios again, with no client. */
export class Refresher {
  readonly #used = new Set<string>();

  constructor(
    private readonly needs: Needs,
    private readonly options: RefreshOptions = {},
  ) {}

  /** Gives a result for each of these entries, and for the others of their scenarios that had to go with them. */
  async refresh(picked: Snapshot[]): Promise<RefreshResult[]> {
    const {stores, redactor, secrets} = this.needs;
    const {allMethods, concurrency = 4, onProgress} = this.options;
    const refs = new Set(picked.map(({ref}) => ref));
    const scopes = this.#scopes();
    const families = familiesFor(await scenariosAmong(scopes, redactor), refs, stores);
    const allWrites = [...scopes.values()].flat().filter(({key}) => key.kind !== 'read');
    const needs: RunNeeds = {
      ...this.needs,
      hashedSecrets: new HashedSecrets(secrets, redactor),
      mayFollowWrite: entry => allWrites.some(write => mayBearOn(write, entry)),
    };

    const total = families.reduce((sum, {turns}) => sum + turns.length, 0);
    let done = 0;
    const results = new Map<Snapshot, Checked | Setback>();
    const work = async (queue: Family[]): Promise<void> => {
      for (let family; (family = queue.shift());)
        await this.#run(family, needs, results, () => onProgress?.(++done, total));
    };
    // Reads first, while no write has changed what they see.
    const writes = ({turns}: Family): boolean =>
      allMethods === true && turns.some(({call}) => !isSafeMethod(lastOf(call).key.method));
    const reading = families.filter(family => !writes(family));
    await Promise.all(Array.from({length: concurrency}, () => work(reading)));
    await work(families.filter(writes));

    for (const entry of families.flatMap(({scenarios}) => scenarios).flatMap(({leftOver}) => leftOver))
      if (refs.has(entry.ref)) results.set(entry, LEFT_OVER);
    for (const {file} of results.keys()) this.#used.add(file);
    for (const [{file}, result] of debug ? results : []) {
      const why = 'reason' in result ? result.reason : `differences ${result.drift.length}`;
      debug?.('refresh of %s %s: %s', loggedName(file), result.outcome, redactor.maskText(why));
    }
    return [...results]
      .map(([entry, result]) => ({entry, ...result}))
      .sort((a, b) => (a.entry.file === b.entry.file ? 0 : a.entry.file < b.entry.file ? -1 : 1));
  }

  close(): Promise<void> {
    return this.needs.writer.close(this.#used);
  }

  #scopes(): Map<string, Snapshot[]> {
    const {store} = this.needs;
    const scopes = new Map<string, Snapshot[]>();
    for (const file of allSnapshotFiles(store.root).sort()) {
      const scope = store.scopeOf(file);
      listIn(scopes, scope).push(...store.readOrSkip(file, ignore));
    }
    return scopes;
  }

  async #run(
    family: Family,
    needs: RunNeeds,
    results: Map<Snapshot, Checked | Setback>,
    onTurn: () => void,
  ): Promise<void> {
    const sender = new Sender(this.needs);
    try {
      const run = new Run(family, needs, sender);
      await run.go(this.options.allMethods ?? false, onTurn);
      const waiting = new Set(family.scenarios);
      for (const scenario of waiting) {
        const tied = this.needs.stores ? unitOf(scenario) : [scenario];
        const unit = family.scenarios.filter(other => tied.includes(other) && waiting.delete(other));
        for (const [entry, result] of await this.#file(run, unit)) results.set(entry, result);
      }
      for (const [entry, setback] of run.setbacks) results.set(entry, setback);
    } finally {
      sender.close();
    }
  }

  async #file(run: Run, unit: Scenario[]): Promise<Map<Snapshot, Checked | Setback>> {
    const {stores, redactor} = this.needs;
    const sent = new Map(unit.map(scenario => [scenario, run.sentIn(scenario)]));
    const entries = unit.flatMap(scenario => scenario.entries);
    if (entries.length === 0 || (stores && entries.some(entry => run.setbacks.has(entry)))) return new Map();
    try {
      return await new Filing(this.needs, sent).file(this.options.touch ?? false);
    } catch (error) {
      const reason = redactor.maskText((error as Error).message);
      const culprit = error instanceof NotFiled ? error.entry : undefined;
      const other = culprit && leftBecauseOf(culprit, failed(reason));
      return new Map(entries.map(entry => [entry, other && entry !== culprit ? other : failed(reason)]));
    }
  }
}
