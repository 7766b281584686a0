import {fileNameOf, type Key, wholeStemOf} from '../matching/key';
import type {Snapshot} from '../matching/snapshot';
import {isSafeMethod} from '../message/request';
import {shortHash} from '../support/file-names';
import {getOrCreate} from '../support/maps';
import {NearbyWrites} from './nearby-writes';
import type {Choice, Question} from './question';
import {anyBodyAnswered, closestAnswered, format1CannotTell} from './warnings';

/** By the name that the file was given, which outlasts new match options. A renamed file's is worked out again. */
export function nameOf(key: Key, file = ''): string {
  const name = file.slice(Math.max(file.lastIndexOf('/'), file.lastIndexOf('\\')) + 1);
  const stem = wholeStemOf(name, key);
  const whole = stem === undefined ? fileNameOf(key) : stem + name.slice(name.lastIndexOf('-'));
  return whole.slice(0, -'.har'.length);
}

/** What the `after` of a later entry has for this write. */
export const writeNameOf = ({key, file, sequence, after}: Snapshot): string =>
  nameOf(key, file) + (sequence ? `#${sequence}` : '') + (after ? `+${shortHash(after, 6)}` : '');

/**
 * The first release's choice among entries that have no steps: by the last write nearby, then by `_sequence`.
 * It must give the answers that it always gave, so nothing here may get cleverer.
 */
export class Format1 {
  readonly #writes = new NearbyWrites();
  readonly #names = new WeakMap<Snapshot, string>();
  readonly #firstCallers = new Map<string, string>();
  readonly #sentLive = new Set<string>();
  readonly #sequences = new Map<string, {count: number; isLive: boolean}>();
  #hasDoubtedWrite = false;

  choose(entries: Snapshot[], question: Question): Choice {
    const {key} = question;
    const isRead = isSafeMethod(key.method);
    const writes = this.#writes.of(key).map(({name}) => name);
    const sequence = question.sequence ? this.#sequenceOf(key) : undefined;
    const count = sequence?.count ?? 0;

    const series = afterWrite(entries, isRead ? writes : writes.slice(0, 1));
    const [entry] = atPlace(series, count).sort(
      (a, b) => question.rank(b) - question.rank(a) || b.startedAt - a.startedAt,
    );
    const heedsWrites = isRead || (!sequence && this.#sentLive.has(key.id) && this.#writes.hasUndone(key));
    const isAfterOther = heedsWrites && entry.after !== writes[0];
    return {
      entry,
      series: series.map(other => ({entry: other})),
      isExact: !isAfterOther && (!sequence || (entry.sequence !== undefined && !sequence.isLive)),
      isSpent: sequence !== undefined && (entry.sequence ?? 0) < count,
      isDoubtful: isAfterOther,
    };
  }

  doubtsAbout(
    {key, credentials, hasBody}: Question,
    {entry, isDoubtful}: Choice,
    hasLiveWrite: boolean,
  ): string[] {
    if (isDoubtful && isSafeMethod(key.method))
      return [closestAnswered(this.#writeBefore(key), entry.after, entry)];
    if (entry.anyBody && hasBody) return [anyBodyAnswered()];
    // LoopBack's proxy kept no headers.
    if (entry.request.headers.size === 0) return [];
    if (entry.key.operation !== key.operation)
      return [format1CannotTell('operations apart that only a header names', entry)];
    if (hasLiveWrite && key.kind === 'read' && !this.#hasDoubtedWrite) {
      this.#hasDoubtedWrite = true;
      return [
        format1CannotTell('whether a write that has just reached the backend changed the answer', entry),
      ];
    }
    if (!this.#firstCallers.has(entry.ref)) this.#firstCallers.set(entry.ref, credentials.id);
    return this.#firstCallers.get(entry.ref) === credentials.id
      ? []
      : [format1CannotTell("callers apart without match.headers: ['authorization']", entry)];
  }

  noteRequest({key, sequence}: Question, isLive: boolean): void {
    if (!sequence) return;
    const state = this.#sequenceOf(key);
    state.count++;
    state.isLive ||= isLive;
  }

  /** For every request that got a success. `entry` is the one that answered it, or that the answer renews. */
  noteSuccess(key: Key, entry: Snapshot | undefined, isLive: boolean): void {
    if (isSafeMethod(key.method)) return;
    if (isLive) this.#sentLive.add(key.id);
    this.#writes.note(entry ? this.#nameOf(key, entry) : nameOf(key), key);
  }

  #writeBefore(key: Key): string | undefined {
    return this.#writes.of(key)[0]?.name;
  }

  #nameOf(key: Key, entry: Snapshot): string {
    let name = this.#names.get(entry);
    if (name === undefined) this.#names.set(entry, (name = writeNameOf({...entry, key})));
    return name;
  }

  /** A poll starts over after a write. */
  #sequenceOf(key: Key): {count: number; isLive: boolean} {
    const id = isSafeMethod(key.method) ? `${key.id} ${this.#writeBefore(key)}` : key.id;
    return getOrCreate(this.#sequences, id, () => ({count: 0, isLive: false}));
  }
}

/** Falls back on earlier writes, then on no write at all, and last on the first recorded. */
function afterWrite(entries: Snapshot[], writes: string[]): Snapshot[] {
  if (entries.length === 1) return entries;
  const wanted = [...writes, undefined];
  const found = wanted.findIndex(name => entries.some(entry => entry.after === name));
  const after = found < 0 ? entries.toSorted((a, b) => a.startedAt - b.startedAt)[0].after : wanted[found];
  return entries.filter(entry => entry.after === after);
}

/** Past the end of a sequence, its last answer repeats. */
function atPlace(entries: Snapshot[], count: number): Snapshot[] {
  const places = entries.map(entry => entry.sequence ?? 0);
  const reached = places.filter(place => place <= count);
  const place = reached.length > 0 ? Math.max(...reached) : Math.min(...places);
  return entries.filter((_, i) => places[i] === place);
}
