import type {Ties} from '../har/entry';
import {issuedBy, sentBy} from '../matching/issued';
import type {Snapshot} from '../matching/snapshot';
import {Membership, nameWithin, placeOf} from './membership';

/** A scenario, once the backend has answered it again from its start. */
export interface Outcome {
  before: Snapshot[];
  /** The rest make up what there is now. */
  added: Snapshot[];
  confirmed: Snapshot[];
  unasked: Snapshot[];
  isNamedScope: boolean;
}

/** The entries whose ties must change, so that other clones know what belongs together. None, if no answer did. */
export function tiesAfter(outcome: Outcome): Map<Snapshot, Ties> {
  const {before, added, confirmed, unasked, isNamedScope} = outcome;
  const asked = [...added, ...confirmed];
  const changes = new Map<Snapshot, Ties>();
  const change = (entry: Snapshot, ties: Ties): unknown =>
    changes.set(entry, {...changes.get(entry), ...ties});

  const [askedPlaces, unaskedPlaces] = [asked, unasked].map(entries => new Set(entries.map(placeOf)));
  for (const entry of [...confirmed, ...unasked]) {
    const outdates = entry.outdates?.filter(place => !askedPlaces.has(place));
    if (outdates?.length !== entry.outdates?.length) change(entry, {outdates: orNone(outdates!)});
  }
  for (const entry of confirmed) if (entry.isPartial) change(entry, {isPartial: undefined});
  for (const file of new Set(added.map(entry => entry.file))) {
    const successors = added.filter(entry => entry.file === file);
    const replaced = replacedIn(outcome, file);
    const inherited = replaced.flatMap(({outdates = []}) => outdates).filter(one => unaskedPlaces.has(one));
    const outdates = [...new Set([...inherited, ...outdatedBy(replaced, successors, unasked).map(placeOf)])];
    if (outdates.length > 0) change(successors[0], {outdates});
  }

  const was = new Membership(before, isNamedScope);
  const lister =
    added.toSorted((a, b) => a.startedAt - b.startedAt)[0] ??
    (isNamedScope && confirmed.some(entry => was.isForeign(entry))
      ? before.filter(({recordedWith}) => recordedWith).sort((a, b) => b.startedAt - a.startedAt)[0]
      : undefined);
  const present = [...asked, ...unasked].find(({ref}) => ref === lister?.ref);
  if (present && asked.length + unasked.length > 1)
    change(present, {recordedWith: asked.map(entry => nameWithin(present, entry)).sort()});
  return changes;
}

const orNone = (list: string[]): string[] | undefined => (list.length > 0 ? list : undefined);

function replacedIn({before, confirmed, unasked}: Outcome, file: string): Snapshot[] {
  const isKept = ({ref}: Snapshot): boolean =>
    [confirmed, unasked].some(kept => kept.some(one => one.ref === ref));
  return before.filter(entry => entry.file === file && !isKept(entry));
}

/** What the old answers gave out, and the new ones do not. */
function lostValues(replaced: Snapshot[], successors: Snapshot[]): string[] {
  const kept = new Set(successors.flatMap(entry => [...issuedBy(entry)]));
  return replaced.flatMap(entry => [...issuedBy(entry)]).filter(value => !kept.has(value));
}

/** Those that send a lost value, or show one that a write gave out. */
function outdatedBy(replaced: Snapshot[], successors: Snapshot[], unasked: Snapshot[]): Snapshot[] {
  const lost = unasked.length > 0 ? lostValues(replaced, successors) : [];
  if (lost.length === 0) return [];
  const isWrite = successors[0].key.kind !== 'read';
  return unasked.filter(entry => {
    const held = [sentBy(entry.request), ...(isWrite ? [issuedBy(entry)] : [])];
    return lost.some(value => held.some(values => values.has(value)));
  });
}
