import type {HarEntry} from '../har/format';
import {parseHar} from '../har/read';
import {newHar, serializeHar} from '../har/write';
import {EMPTY} from '../message/body';

const entriesIn = (bytes: Buffer): HarEntry[] => (bytes.length > 0 ? parseHar(bytes).log.entries : []);

const placeOf = ({_caller, _write, _steps}: HarEntry): string | undefined =>
  _steps && JSON.stringify([_caller, _write, _steps[0].history, _steps[0].repeat]);

/**
 * A file's content once a draft has taken effect: null if it goes, undefined if it stays. What another process has
 * done to it since it `was` copied stays too, unless that is an answer for the same step.
 */
export function mergedSnapshot(
  was: Buffer,
  draft: Buffer | undefined,
  present = EMPTY,
): string | Buffer | null | undefined {
  if (present.equals(draft ?? EMPTY)) return undefined;
  if (present.equals(was)) return draft ?? null;

  const [before, ours, theirs] = [was, draft ?? EMPTY, present].map(entriesIn);
  const datesOf = (entries: HarEntry[]): Set<string> => new Set(entries.map(entry => entry.startedDateTime));
  const [known, places] = [datesOf([...before, ...ours]), new Set(ours.map(placeOf))];
  const added = theirs.filter(
    entry => !known.has(entry.startedDateTime) && !places.has(placeOf(entry) ?? ''),
  );
  const {log} = newHar();
  return ours.length + added.length > 0 ? serializeHar({log: {...log, entries: [...ours, ...added]}}) : null;
}
