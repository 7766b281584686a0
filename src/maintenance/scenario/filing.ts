import {isDeepStrictEqual} from 'node:util';
import {compareAnswers} from '../../matching/drift/compare';
import {FieldPaths} from '../../matching/field-paths';
import type {Key} from '../../matching/key';
import type {RequestKeys} from '../../matching/request-keys';
import type {Snapshot} from '../../matching/snapshot';
import type {ProxyRequest} from '../../message/request';
import {Rerecording} from '../../playback/record/rerecording';
import type {SnapshotWriter} from '../../playback/record/snapshot-writer';
import type {SnapshotStore} from '../../store/snapshot-store';
import {nameOf, writeNameOf} from '../../timeline/format-1';
import {placeOf} from '../../timeline/membership';
import {trackIdOf} from '../../timeline/track';
import {fieldsOf} from '../carrying/fields';
import type {Checked} from '../result';
import type {Scenario} from './scenario';
import type {Sent} from './run';

export interface FilingNeeds {
  store: SnapshotStore;
  keys: RequestKeys;
  writer: SnapshotWriter;
  /** Else answers are only compared. */
  stores: boolean;
  ignoredDrift?: string[];
}

/** An entry's answer could not be stored. */
export class NotFiled extends Error {
  constructor(
    readonly entry: Snapshot,
    cause: Error,
  ) {
    super(cause.message, {cause});
  }
}

const NEW_FIRST_ITEM =
  'its item is no longer the first of its list; if the test takes the first, run hcp expire and then the test';

const asItIs = ({file, ref}: Snapshot): Checked => ({outcome: 'unchanged', drift: [], file, ref});

/** Compares the fresh answers of scenarios that stand or fall together, and stores all of them or none. */
export class Filing {
  readonly #replaced: Set<string>;
  /** The new names of the entries that have moved, as later ones have them in `after` and `reads`. */
  readonly #renamed = new Map<string, string>();
  readonly #rerecordings = new Map<Scenario, Rerecording>();
  #differs = false;

  constructor(
    private readonly needs: FilingNeeds,
    private readonly sent: Map<Scenario, Sent[]>,
  ) {
    this.#replaced = new Set([...sent.values()].flat().flatMap(({replaced}) => replaced));
  }

  async file(touch: boolean): Promise<Map<Snapshot, Checked>> {
    const results = new Map<Snapshot, Checked>();
    const {store, stores} = this.needs;
    try {
      this.#begin();
      for (const [scenario, sent] of this.sent) {
        for (const entry of new Set(sent.map(step => step.entry))) {
          const own = sent.filter(step => step.entry === entry);
          const checked = await this.#fileEntry(scenario, own).catch((cause: Error) => {
            throw new NotFiled(entry, cause);
          });
          results.set(entry, checked);
        }
      }
      // With the same answers, the old recording holds, whatever new validators and cookies came with them.
      if (!this.#differs) {
        this.#begin();
        for (const entry of results.keys()) results.set(entry, asItIs(entry));
      }
      for (const [scenario, sent] of this.#differs ? this.sent : []) {
        for (const step of sent) {
          const warning = await this.#addFirstItem(scenario, step);
          if (warning) results.get(step.entry)!.warning = warning;
        }
      }
      // Only their dates give the order of scopes to the next refresh.
      const renewsDates = touch || (this.#differs && this.sent.size > 1);
      for (const [scenario, sent] of stores ? this.sent : []) {
        const within = this.#rerecordings.get(scenario);
        for (const {entry, reply} of sent.filter(step => results.get(step.entry)!.outcome === 'unchanged')) {
          within?.confirm(entry);
          if (renewsDates) store.touch(entry, (reply ?? sent.at(-1)!.reply!).capture.startedAt);
        }
      }
      for (const within of this.#rerecordings.values()) within.complete();
      return results;
    } finally {
      this.#abandon();
    }
  }

  /** A single entry is written in one go anyway. */
  #begin(): void {
    this.#abandon();
    for (const scenario of this.needs.stores ? this.sent.keys() : []) {
      const before = [...scenario.entries, ...scenario.leftOver];
      if (before.length > 1 || scenario.calls.length > 1 || this.sent.size > 1)
        this.#rerecordings.set(scenario, new Rerecording(this.needs.store, before));
    }
  }

  #abandon(): void {
    for (const within of this.#rerecordings.values()) if (within.state === 'open') within.abandon();
  }

  async #fileEntry(scenario: Scenario, sent: Sent[]): Promise<Checked> {
    const {store, stores} = this.needs;
    const [{entry, old}] = sent;
    const placed = this.#withNewNames(entry);
    const isStale =
      placed !== entry ||
      sent.some(({replaced}) => replaced.length > 0) ||
      (this.#replaced.size > 0 && fieldsOf(old).some(({value}) => this.#replaced.has(value)));
    // How far a poll has come when it is first asked is chance, and no news.
    const groups = await this.#byAnswer(
      sent.filter(({reply}) => reply && (!reply.isOnTheWay || (isStale && stores))),
    );
    const mustReplace = isStale || groups.length > 1;
    const results: Checked[] = [];
    for (const group of groups) {
      const steps = mustReplace
        ? placed.steps?.filter((_, i) => group.some(({step}) => step === entry.steps![i]))
        : entry.steps;
      results.push(await this.#write(scenario, group[0], {...placed, steps}, mustReplace));
    }
    if (stores && mustReplace) await store.save(entry.file, undefined, ({ref}) => ref === entry.ref);
    const isChanged = (stores && mustReplace) || results.some(({outcome}) => outcome === 'changed');
    return {
      ...(results[0] ?? asItIs(entry)),
      outcome: isChanged ? 'changed' : 'unchanged',
      drift: results.flatMap(({drift}) => drift),
    };
  }

  /** One entry may stand at several steps, whose answers are no longer the same. */
  async #byAnswer(sent: Sent[]): Promise<Sent[][]> {
    const ignored = new FieldPaths(this.needs.ignoredDrift);
    const answerOf = ({entry, reply}: Sent): Parameters<typeof compareAnswers>[0] => ({
      request: entry.request,
      response: reply!.answer,
    });
    const groups: Sent[][] = [];
    for (const step of sent) {
      let own: Sent[] | undefined;
      for (const group of groups.filter(([{request}]) => request.path === step.request.path))
        if ((await compareAnswers(answerOf(group[0]), answerOf(step), ignored)).length === 0) own ??= group;
      if (own) own.push(step);
      else groups.push([step]);
    }
    return groups;
  }

  async #write(scenario: Scenario, sent: Sent, renews: Snapshot, mustReplace: boolean): Promise<Checked> {
    const {store, stores, writer} = this.needs;
    const {scope, leftOver} = scenario;
    const {entry, request, replaced, toRecorded} = sent;
    const {capture, isOnTheWay} = sent.reply!;
    const key = replaced.length > 0 ? await this.#keyOf(request, sent) : entry.key;
    const target = key.id === entry.key.id || !stores ? entry.file : store.fileOf(scope, key);
    const within = this.#rerecordings.get(scenario);
    const fetched = {request, scope, key, file: target, capture, renews, mustReplace, toRecorded, within};
    const {file, ref, drift, changed} = await writer.write(fetched);

    const moved = {...renews, key, file};
    if (stores && key.kind !== 'read') {
      this.#renamed.set(nameOf(entry.key, entry.file), nameOf(key, file));
      this.#renamed.set(writeNameOf(entry), writeNameOf(moved));
    } else if (stores) this.#renamed.set(trackIdOf(entry.key, entry.caller), trackIdOf(key, entry.caller));
    const rivals = leftOver.filter(other => other.file === file && placeOf(other) === placeOf(moved));
    if (stores && rivals.length > 0)
      await store.save(file, undefined, old => rivals.some(rival => rival.ref === old.ref));

    const differs =
      !isOnTheWay &&
      (mustReplace ? drift.length > 0 || capture.response.status !== entry.response.status : changed);
    this.#differs ||= differs;
    return {outcome: differs ? 'changed' : 'unchanged', drift: isOnTheWay ? [] : drift, file, ref};
  }

  async #keyOf(request: ProxyRequest, {entry, toRecorded}: Sent): Promise<Key> {
    const {keys} = this.needs;
    return keys.keyOfEntry({...entry, request: toRecorded.request(await keys.describe(request))});
  }

  /** Gives a warning if a program that takes a list's first item will miss. */
  async #addFirstItem(scenario: Scenario, sent: Sent): Promise<string | undefined> {
    if (!sent.forFirstItem) return undefined;
    const {store, writer} = this.needs;
    const {
      entry,
      toRecorded,
      forFirstItem: {request, reply},
    } = sent;
    const key = await this.#keyOf(request, sent);
    const {scope} = scenario;
    const file = store.fileOf(scope, key);
    if (scenario.entries.some(other => other.key.id === key.id)) return undefined;
    if (!reply) return NEW_FIRST_ITEM;
    const [placement, within] = [this.#withNewNames(entry), this.#rerecordings.get(scenario)];
    await writer.write({request, scope, key, file, capture: reply.capture, placement, toRecorded, within});
    return undefined;
  }

  /** The very same entry if none that it names has moved. */
  #withNewNames(entry: Snapshot): Snapshot {
    const renamed = (whole: string): string =>
      this.#renamed.get(whole) ?? whole.replace(/^[^#+]+/, name => this.#renamed.get(name) ?? name);
    const after = entry.after && renamed(entry.after);
    const steps = entry.steps?.map(step => ({
      ...step,
      after: step.after && renamed(step.after),
      reads: step.reads.map(renamed),
    }));
    return after === entry.after && isDeepStrictEqual(steps, entry.steps) ? entry : {...entry, after, steps};
  }
}
