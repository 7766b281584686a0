import type {Transit} from '../exchange';
import {isSafeMethod} from '../message/request';
import type {Write} from './history';
import type {Key} from './key';
import type {Fit, Variants} from './matching/variants';
import type {Scope} from './scope';
import type {Snapshot} from './store';

/** A request, and where in the run it stands. */
export interface Question {
  transit: Transit;
  scope: Scope;
  key: Key;
  /** The writes that bear on it, latest first. */
  writes: Write[];
  /** Set if its repeats form a sequence. `index` counts from 0. */
  sequence?: {index: number; state: {live: boolean}};
}

export interface Choice {
  snapshot: Snapshot;
  fit: Fit;
  /** False if it was recorded after another write than the latest one. */
  sameHistory: boolean;
}

/** The entry of a key that answers best: by headers, then by the write before it, then by place in a sequence. */
export function choose(snapshots: Snapshot[], question: Question, variants: Variants): Choice | undefined {
  const {headers, method} = question.transit.request;
  let fitting = snapshots;
  if (snapshots.length > 1) {
    fitting = snapshots.filter(snapshot => variants.fit(snapshot, headers));
    fitting = atPlace(
      afterWrite(fitting, question.writes, isSafeMethod(method)),
      question.sequence?.index ?? 0,
    );
  }
  if (fitting.length > 1) {
    const rank = (snapshot: Snapshot): number => variants.closeness(snapshot, headers);
    fitting.sort((a, b) => rank(b) - rank(a) || b.startedAt - a.startedAt);
  }
  const [snapshot] = fitting;
  const fit = snapshot && variants.fit(snapshot, headers);
  return fit ? {snapshot, fit, sameHistory: snapshot.after === question.writes[0]?.id} : undefined;
}

/** A read falls back on earlier writes of this run; both then on no write at all, and last on the first recorded. */
function afterWrite(snapshots: Snapshot[], writes: Write[], isRead: boolean): Snapshot[] {
  const wanted = [...(isRead ? writes : writes.slice(0, 1)).map(write => write.id), undefined];
  const best = wanted.findIndex(id => snapshots.some(snapshot => snapshot.after === id));
  const earliest = (): Snapshot | undefined => snapshots.toSorted((a, b) => a.startedAt - b.startedAt)[0];
  const after = best < 0 ? earliest()?.after : wanted[best];
  return snapshots.filter(snapshot => snapshot.after === after);
}

/** Past the end of a sequence, its last answer repeats. */
function atPlace(snapshots: Snapshot[], index: number): Snapshot[] {
  const places = snapshots.map(snapshot => snapshot.sequence ?? 0);
  const reached = places.filter(place => place <= index);
  const place = reached.length > 0 ? Math.max(...reached) : Math.min(...places);
  return snapshots.filter((_, i) => places[i] === place);
}
