import type {Entry} from '../har/entry';
import {placeholdersOf} from '../redaction';

/** One thing that was kept out of a snapshot. */
export interface Redacted {
  method: string;
  url: string;
  file: string;
  /** Such as `request header authorization` or `response body keys[0].secret`. */
  place: string;
  placeholder: string;
}

/** Of items, and of entries. A proxy may record for days. */
const MOST = 10_000;
const MOST_OF_AN_ENTRY = 1000;

/** What was redacted in the latest entries that a proxy has recorded or confirmed. */
export class RedactedList {
  /** Entries with nothing redacted are here too, as a value in them may turn out to be secret. */
  readonly #byEntry = new Map<string, Redacted[]>();
  #count = 0;

  get items(): Redacted[] {
    return [...this.#byEntry.values()].flat();
  }

  note(file: string, entry: Entry, startedAt = entry.startedAt): void {
    const {method, url} = entry.request;
    const placed = placeholdersOf(entry).slice(0, MOST_OF_AN_ENTRY);
    // A part of a text keeps all of it in memory, and a copy does not.
    const found = JSON.parse(JSON.stringify(placed)) as typeof placed;
    const id = `${file}#${startedAt}`;
    this.#forget(id);
    this.#byEntry.set(
      id,
      found.map(one => ({method, url, file, ...one})),
    );
    this.#count += found.length;
    while (this.#count > MOST || this.#byEntry.size > MOST) this.#forget(this.#byEntry.keys().next().value!);
  }

  /** For an entry that was rewritten, and may have moved. */
  replace(from: string, to: string, entry: Entry): void {
    if (this.#forget(`${from}#${entry.startedAt}`)) this.note(to, entry);
  }

  #forget(id: string): boolean {
    this.#count -= this.#byEntry.get(id)?.length ?? 0;
    return this.#byEntry.delete(id);
  }
}
