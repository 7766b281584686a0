import type {Entry} from '../har/entry';
import type {Snapshot} from '../matching/snapshot';
import type {Kin, Revision} from './take';
import {differInAnswers} from './telling-headers';

/** Why an entry's request, sent by itself, may rightly get another answer. `siblings` are its file's entries. */
export function dependencyOf(entry: Snapshot, siblings: Snapshot[]): string | undefined {
  const ON_WRITE = 'it depends on a write before it';
  const ON_REPEATS = 'it is part of a sequence';
  const {steps, key, caller} = entry;
  if (!steps)
    return entry.after !== undefined ? ON_WRITE : entry.sequence !== undefined ? ON_REPEATS : undefined;
  if (key.kind !== 'read') return steps.some(({repeat}) => repeat === 0) ? undefined : ON_REPEATS;

  const [step] = steps;
  const track = siblings.filter(
    other => other.steps && other.caller === caller && other.key.operation === key.operation,
  );
  if (step.near !== undefined || (step.writes > 0 && differInAnswers(track))) return ON_WRITE;
  const spelling = ({request}: Snapshot): string => request.headers.raw.join();
  const repeats = track.filter(
    other => other.steps![0].history === step.history && spelling(other) === spelling(entry),
  );
  return differInAnswers(repeats) ? ON_REPEATS : undefined;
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
