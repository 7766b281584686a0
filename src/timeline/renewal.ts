import type {Entry, Step} from '../har/entry';
import type {Snapshot} from '../matching/snapshot';
import type {Kin, Revision} from './take';
import {differInAnswers} from './telling-headers';

/** Whether a read, sent without the writes before it, may rightly get another answer. `siblings` are its file's entries. */
export function dependsOnWrite(entry: Snapshot, step: Step | undefined, siblings: Snapshot[]): boolean {
  const {key, caller, after} = entry;
  if (!step) return after !== undefined;
  if (step.near !== undefined) return true;
  const isElsewhere = (other: Snapshot): boolean =>
    other.caller === caller &&
    other.key.operation === key.operation &&
    other.steps?.every(({history}) => history !== step.history) === true;
  return step.writes > 0 && differInAnswers([entry, ...siblings.filter(isElsewhere)]);
}

const placeOf = ({anyBody, caller, write, steps, request}: Entry): string =>
  JSON.stringify([anyBody, caller, write, steps, request.headers.raw]);

/** Files an answer that belongs to no run, as a `Take` would: in the place of `renewed`, or else of an entry just like it. */
export class Renewal {
  readonly older: Snapshot[];

  constructor(
    private readonly renewed: Snapshot | undefined,
    private readonly entry: Entry,
    private readonly mustReplace = false,
  ) {
    this.older = renewed ? [renewed] : [];
  }

  kinAmong(stored: Snapshot[]): Kin {
    if (this.renewed && this.mustReplace) return {previous: {entry: this.renewed}, candidates: []};
    const entry = stored.find(old =>
      this.renewed ? old.startedAt === this.renewed.startedAt : placeOf(old) === placeOf(this.entry),
    );
    return {previous: entry && {entry}, candidates: entry ? [{entry, isProven: false}] : []};
  }

  revise(
    _stored: Snapshot[],
    {previous}: Kin,
    holder: Snapshot | undefined,
    mayReplace: (entry: Snapshot) => boolean,
  ): Revision {
    const isReplaced = previous && !holder && (this.mustReplace || mayReplace(previous.entry));
    return {addsEntry: !holder, changes: new Map(isReplaced ? [[previous.entry.startedAt, null]] : [])};
  }
}
