import path from 'node:path';
import {isDeepStrictEqual} from 'node:util';
import type {Entry, Placement, Ties} from '../../har/entry';
import {type Key, SECRET_MARK, stemOf} from '../../matching/key';
import {shortHash} from '../../support/file-names';
import {nameOf} from '../../timeline/format-1';
import {placeOf} from '../../timeline/membership';
import {trackIdOf} from '../../timeline/track';

type Referring = Placement & Ties & {after?: string};

/** An entry where it lies, with the key of its request as it is stored. */
export type Filed = Entry & {file: string; key: Key};

const WRITE_NAME = /^[^#+]+/;

/** A file's name may be cut short where an entry's name for it is not. The hash at their end is the same. */
export const hashOrName = (name: string): string =>
  stemOf(`${name}.har`) === undefined ? name : name.slice(name.lastIndexOf('-'));

export const hashOfFile = (file: string): string => hashOrName(path.basename(file, '.har'));

/** The files, without their ending, that an entry names as the write before it. */
export const writesNamedBy = ({after, steps = []}: Referring): string[] =>
  [after, ...steps.map(step => step.after)].flatMap(name => name?.match(WRITE_NAME) ?? []);

/** The entries of a scope refer to each other by names that come from their requests. This has the new ones. */
export class Renames {
  /** By `hashOrName` of the old name. */
  readonly #writes = new Map<string, string>();
  /** Format 1 adds the hash of a write's own `after` to its name. */
  readonly #afterHashes = new Map<string, string>();
  readonly #places = new Map<string, string>();
  readonly #reads = new Map<string, string>();

  hasName(name: string): boolean {
    return this.#writes.has(hashOrName(name));
  }

  noteFile(from: string, to: string, key: Key): void {
    this.#writes.set(hashOfFile(from), nameOf(key, to));
  }

  /** For the name of a file that is gone, and so gives no other. */
  blank(name: string): void {
    this.#writes.set(hashOrName(name), `${/^\w*/.exec(name)![0]}-${SECRET_MARK}${hashOrName(name)}`);
  }

  /** True if others may refer to the entry by a name that it no longer has. */
  noteEntry(was: Filed, now: Filed): boolean {
    const pairs: [Map<string, string>, (entry: Filed) => string][] = [
      [this.#afterHashes, ({after = ''}) => shortHash(after, 6)],
      [this.#places, placeOf],
      [this.#reads, ({key, caller}) => trackIdOf(key, caller)],
    ];
    const changed = pairs.filter(([, nameFor]) => nameFor(was) !== nameFor(now));
    for (const [names, nameFor] of changed) names.set(nameFor(was), nameFor(now)).delete(nameFor(now));
    return changed.length > 0;
  }

  /** The same object if it has no old name in it. */
  applyTo<Item extends Referring>(item: Item): Item {
    if (this.#writes.size + this.#places.size + this.#reads.size === 0) return item;
    const by = (names: Map<string, string>) => (text: string) =>
      text.replace(/^\w+/, name => names.get(name) ?? name);
    const withAfter = (after: string | undefined): string | undefined =>
      after
        ?.replace(WRITE_NAME, name => this.#writes.get(hashOrName(name)) ?? name)
        .replace(/(?<=\+)\w+$/, by(this.#afterHashes));
    const {after, steps, recordedWith, outdates} = item;
    const current = {
      after: withAfter(after),
      steps: steps?.map(step => ({
        ...step,
        ...(step.after && {after: withAfter(step.after)}),
        reads: step.reads.map(by(this.#reads)),
      })),
      recordedWith: recordedWith?.map(by(this.#places)),
      outdates: outdates?.map(by(this.#places)),
    };
    const changes = Object.entries(current).filter(
      ([field, value]) => !isDeepStrictEqual(value, {after, steps, recordedWith, outdates}[field]),
    );
    return changes.length > 0 ? {...item, ...Object.fromEntries(changes)} : item;
  }
}
