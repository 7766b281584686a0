import type {Entry} from '../har/entry';
import type {Har} from '../har/format';
import type * as WriteModule from '../har/write';
import {BoundedCache} from '../support/bounded-cache';
import {lazyModule} from '../support/lazy';
import type {SnapshotFile} from './snapshot-file';

export const harWriter = lazyModule<typeof WriteModule>(`${__dirname}/../har/write`);

const CACHE_BYTES = 16 * 1024 * 1024;

/** Files of several entries as they were last written, so that one more does not cost parsing and printing them all. */
export class GrowingFiles {
  /** `room` starts with the file's bytes. */
  readonly #files = new BoundedCache<string, SnapshotFile & {room: Buffer}>(
    CACHE_BYTES,
    ({room}) => room.length,
  );

  get(file: string): SnapshotFile | undefined {
    return this.#files.get(file);
  }

  /** The bytes for `file`. `extended` is what was read from it, if `har` is that and one more entry at the end. */
  serialize(file: string, har: Har, entries: Entry[], extended?: Har): Buffer {
    const {serializeHar, newEnding} = harWriter();
    const last = this.#files.get(file);
    const ending = last && last.har === extended ? newEnding(har) : undefined;
    const start = ending ? last!.bytes.length - ending.replaces : 0;
    const rest = Buffer.from(ending?.text ?? serializeHar(har));
    const length = start + rest.length;
    let room = ending ? last!.room : rest;
    if (room.length < length) room = Buffer.concat([room], 2 * length);
    rest.copy(room, start);
    return this.#files.set(file, {har, entries, bytes: room.subarray(0, length), room}).bytes;
  }
}
