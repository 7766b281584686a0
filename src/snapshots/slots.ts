import path from 'node:path';
import {isSafeMethod} from '../message/request';
import type {Choice, Question} from './choice';
import {fileNameOf, type Key, stemOf} from './key';
import {shortHash} from './names';
import type {Snapshot} from './store';

/** Where a new entry goes. */
export interface Slot {
  file: string;
  after?: string;
  sequence?: number;
  anyBody?: boolean;
  /** The entry that it renews. */
  previous?: Snapshot;
}

/** By the name that the file was given, which outlasts new match options. A renamed file's is worked out again. */
export function writeIdOf({file, after, sequence}: Slot, key: Key): string {
  const name = stemOf(path.basename(file)) === undefined ? fileNameOf(key) : file;
  return (
    path.basename(name, '.har') + (sequence ? `#${sequence}` : '') + (after ? `+${shortHash(after, 6)}` : '')
  );
}

/** A poll starts over after a write. */
export function nextInSequence({scope, key, writes}: Question): Question['sequence'] {
  const id = isSafeMethod(key.method) ? `${key.id} ${writes[0]?.id}` : key.id;
  const state = scope.sequences.get(id) ?? {count: 0, live: false};
  scope.sequences.set(id, state);
  return {index: state.count++, state};
}

/** A read belongs to the write before it; a write only if it has to be sent again. */
function dependsOnHistory({scope, key, writes, sequence}: Question): boolean {
  return isSafeMethod(key.method) || (!sequence && scope.history.isOvertaken(key, writes[0]));
}

/** Whether the entry was recorded for this point of a run, rather than being only the closest. */
export function standsInPlace({snapshot, sameHistory}: Choice, question: Question): boolean {
  if (!sameHistory && dependsOnHistory(question)) return false;
  return !question.sequence || (snapshot.sequence !== undefined && !question.sequence.state.live);
}

export function slotFor(question: Question, choice: Choice | undefined, file: string): Slot {
  const after = dependsOnHistory(question) ? question.writes[0]?.id : choice?.snapshot.after;
  const sequence = question.sequence?.index;
  const old = choice?.snapshot;
  const renews = old && old.after === after && (old.sequence ?? 0) === (sequence ?? 0);
  return {file, after, sequence, previous: renews ? old : undefined};
}
