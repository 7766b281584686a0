import path from 'node:path';
import {isDeepStrictEqual} from 'node:util';
import type {Entry, Placement, RecordedBody} from '../../har/entry';
import {type Key, stemOf, wholeStemOf} from '../../matching/key';
import type {RequestKeys} from '../../matching/request-keys';
import type {Variants} from '../../matching/variants';
import {EMPTY, type WholeBody} from '../../message/body';
import {correctLength, type HeaderList} from '../../message/headers';
import {type Edit, editContent, editHeaders, editText, isBinaryBody, type Redactor} from '../../redaction';
import {snapshotsNaming} from '../../store/body-references';
import {removeUnnamedBodies} from '../../store/body-upkeep';
import type {SnapshotFolder} from '../../store/folder';
import type {LargeBodies} from '../../store/large-bodies';
import type {SnapshotStore} from '../../store/snapshot-store';
import {StagedBodies} from '../../store/staged-bodies';
import {asError} from '../../support/errors';
import {nameOf} from '../../timeline/format-1';
import {withoutFoundValues} from '../websocket/messages';
import {EntryMaker} from './entry-maker';

const RECENT_FILES = 20;
/** Reading more than this again would hold up `stop()`. */
const LARGEST_BODY = 64 * 1024 * 1024;

const isTooLarge = (body: RecordedBody): boolean => !Buffer.isBuffer(body) && body.length > LARGEST_BODY;

/** A file's name may be cut short where an entry's name for it is not. The hash at their end is the same. */
const hashOrName = (name: string): string =>
  stemOf(`${name}.har`) === undefined ? name : name.slice(name.lastIndexOf('-'));

/** The entry was refreshed or removed while its clean form was being made. */
class Overtaken extends Error {}

export interface LateSecretsNeeds {
  folder: SnapshotFolder;
  store: SnapshotStore;
  bodies: LargeBodies;
  keys: RequestKeys;
  variants: Variants;
  redactor: Redactor;
}

/**
 * Takes values out of snapshots that were written before the values were known to be secret:
 * a login's `token` looks like data until the client sends it as a credential.
 */
export class LateSecrets {
  /** How much was known when each file was last clean. */
  readonly #cleanAt = new Map<string, number>();
  /** The new names of the files whose name held a value, by `hashOrName` of the old. */
  readonly #renamed = new Map<string, string>();
  /** The digests of large bodies that held a value, and are still on disk. */
  readonly #replaced = new Set<string>();
  #recent: string[] = [];
  #lastSweep: Promise<unknown> = Promise.resolve();

  constructor(private readonly needs: LateSecretsNeeds) {}

  /** Notes a file that is clean as of `version`, and cleans the latest ones at once, in case `stop()` never comes. */
  written(file: string, version: number): Promise<void> {
    // A sweep may have passed over the file after the entry was redacted, and before it was stored.
    this.#cleanAt.set(file, Math.min(version, this.#cleanAt.get(file) ?? version));
    this.#recent = [...this.#recent.filter(other => other !== file).slice(-RECENT_FILES), file];
    return this.#sweep(this.#recent);
  }

  /** Cleans a file that is about to get an entry, as `written` vouches for all of it. True if it has moved. */
  async cleanFirst(file: string, onFault: (error: Error) => void): Promise<boolean> {
    if (this.needs.redactor.hasFoundValues) await this.#sweep([file]).catch(onFault);
    return this.#renamed.has(hashOrName(path.basename(file, '.har')));
  }

  noteRename(from: string, to: string, key: Key): void {
    if (this.needs.store.usedFiles.delete(from)) this.needs.store.usedFiles.add(to);
    this.#renamed.set(hashOrName(path.basename(from, '.har')), nameOf(key, to));
    for (const file of this.#cleanAt.keys()) this.#cleanAt.set(file, -1);
  }

  /** An entry names the write before it by its file, which may have been renamed since. The same object if not. */
  withCurrentNames<Placed extends Placement & {after?: string}>(placed: Placed): Placed {
    const renamed = <T extends {after?: string}>(item: T): T => {
      const after = item.after?.replace(/^[^#+]+/, name => this.#renamed.get(hashOrName(name)) ?? name);
      return after === item.after ? item : {...item, after};
    };
    const steps = placed.steps?.map(renamed);
    return renamed(steps?.some((step, i) => step !== placed.steps![i]) ? {...placed, steps} : placed);
  }

  /** A run that wrote nothing changes nothing. */
  async finish(replayed: Iterable<string>): Promise<void> {
    if (this.#recent.length > 0) await this.#sweep(new Set([...this.#cleanAt.keys(), ...replayed]));
  }

  #sweep(files: Iterable<string>): Promise<void> {
    const {redactor} = this.needs;
    const sweep = this.#lastSweep.then(async () => {
      // One file's fault must not leave the value in the others.
      const faults: unknown[] = [];
      for (const file of redactor.hasFoundValues ? files : []) {
        if (this.#cleanAt.get(file) !== redactor.version) await this.#cleanFile(file, faults);
      }
      while (this.#replaced.size > 0) await this.#removeReplaced(faults);
      if (faults.length > 0) throw faults[0];
    });
    this.#lastSweep = sweep.catch(() => {});
    return sweep;
  }

  /** Any snapshot of the folder may share such a body, and first has to get the clean one. */
  async #removeReplaced(faults: unknown[]): Promise<void> {
    const {folder} = this.needs;
    const digests = [...this.#replaced];
    const filesIn = (naming: Map<string, string[]>): string[] => [...new Set([...naming.values()].flat())];
    try {
      for (const file of filesIn(snapshotsNaming(folder.root, digests))) await this.#cleanFile(file, faults);
      const left = filesIn(removeUnnamedBodies(folder, digests, 'it held a credential'));
      if (left.length > 0) throw new Error(`it is still needed by ${left.join(', ')}`);
    } catch (cause) {
      const message = `a body that holds one stays in .bodies: ${asError(cause).message}`;
      faults.push(new Error(message, {cause}));
    }
    for (const digest of digests) this.#replaced.delete(digest);
  }

  async #cleanFile(file: string, faults: unknown[]): Promise<void> {
    const {redactor, folder, store} = this.needs;
    let isOvertaken = false;
    const note = (fault: unknown): void => {
      if (fault instanceof Overtaken) isOvertaken = true;
      else faults.push(fault);
    };
    this.#cleanAt.set(file, redactor.version);
    try {
      const read = store.read(file);
      for (const [i, entry] of read?.entries.entries() ?? []) {
        const locate = (): number => {
          const stored = store.read(file, read)?.har.log.entries ?? [];
          const index = stored.findIndex(other => isDeepStrictEqual(other, read!.har.log.entries[i]));
          if (index < 0) throw new Overtaken();
          return index;
        };
        await StagedBodies.during(folder, staged => this.#clean(file, entry, staged, locate)).catch(note);
      }
    } catch (fault) {
      note(fault);
    }
    // What took the entry's place may hold the value too.
    if (isOvertaken) await this.#cleanFile(file, faults);
  }

  #noteReplaced(old: RecordedBody, replacement: RecordedBody): void {
    if (Buffer.isBuffer(old) || (!Buffer.isBuffer(replacement) && replacement.digest === old.digest)) return;
    this.#replaced.add(old.digest);
  }

  /** `locate` gives the entry's present place in the file, and throws if it is no longer there as it was. */
  async #clean(file: string, entry: Entry, staged: StagedBodies, locate: () => number): Promise<void> {
    const {store, redactor, keys, bodies} = this.needs;
    const maker = new EntryMaker(redactor, staged);
    const hideText = (text: string): string => editText(text, redactor.foundValuesEditor(false));
    const hideHeaders = (headers: HeaderList): HeaderList =>
      editHeaders(headers, (_name, value) => hideText(value));
    const hideBody = (headers: HeaderList, body: WholeBody, applied?: Edit[]): Promise<WholeBody> =>
      editContent(body, start => redactor.foundValuesEditor(isBinaryBody(headers, start)), applied);
    const open = async (body: RecordedBody): Promise<WholeBody> =>
      Buffer.isBuffer(body) ? body : isTooLarge(body) ? EMPTY : bodies.open(body, file);

    const sent = await open(entry.request.body);
    const body = await hideBody(entry.request.headers, sent);
    const [url, headers] = [hideText(entry.request.url), hideHeaders(entry.request.headers)];
    const requestChanged = url !== entry.request.url || headers !== entry.request.headers || body !== sent;

    const whole = {...entry.response, body: await open(entry.response.body), redacted: false};
    const response = await maker.response(whole, async parts => ({
      statusText: hideText(parts.statusText),
      headers: hideHeaders(parts.headers),
      trailers: hideHeaders(parts.trailers),
      body: await hideBody(parts.headers, parts.body, parts.applied),
    }));
    if (isTooLarge(entry.response.body)) {
      const {encoded, chunks} = entry.response;
      Object.assign(response, {body: entry.response.body, encoded, chunks});
    }
    const placed = this.withCurrentNames(entry);
    const conversation = entry.conversation && (await withoutFoundValues(entry.conversation, redactor));
    const messagesChanged = conversation?.some(({data}, i) => data !== entry.conversation![i].data);
    if (!requestChanged && !response.redacted && !messagesChanged && placed === entry) return;

    const request = isTooLarge(entry.request.body)
      ? {...entry.request, url, headers}
      : await maker.request({
          ...entry.request,
          url,
          headers: correctLength(headers.clone(), body.length),
          body,
        });
    const clean = {
      ...placed,
      conversation,
      request,
      response: response.redacted ? response : entry.response,
    };
    const key = keys.keyOfEntry(entry, request);
    // Later entries refer to a write by its file name, so that changes only if it holds the value.
    const keepsName =
      url === entry.request.url ||
      wholeStemOf(path.basename(file), keys.keyOfEntry(entry, entry.request)) === key.stem;
    // After a hand edit, several entries may have the same date.
    const isOld = (old: Entry, index: number): boolean =>
      old.startedAt === entry.startedAt && index === locate();
    const beforeCommit = (): void => {
      locate();
      staged.commit();
    };
    const noteBodies = (): void => {
      this.#noteReplaced(entry.request.body, request.body);
      this.#noteReplaced(entry.response.body, clean.response.body);
    };
    try {
      if (keepsName) await store.save(file, clean, isOld, {beforeCommit});
      else {
        const renamed = store.fileOf(store.scopeOf(file), key);
        store.holdLike(file, renamed);
        await this.#addUnlessOutdated(renamed, clean, beforeCommit);
        this.noteRename(file, renamed, key);
        this.#cleanAt.set(renamed, redactor.version);
        await store.save(file, undefined, isOld, {beforeCommit: locate});
      }
    } catch (error) {
      // A refresh leaves the old bodies on disk.
      if (error instanceof Overtaken) noteBodies();
      throw error;
    }
    noteBodies();
  }

  /** A refresh that knew the value has written to the new name already. */
  async #addUnlessOutdated(file: string, entry: Entry, beforeCommit: () => void): Promise<void> {
    const {store, variants} = this.needs;
    const placeOf = (one: Entry): string => {
      const {steps, caller, after, sequence} = this.withCurrentNames(one);
      return JSON.stringify([
        steps?.[0].history ?? after ?? '',
        steps?.[0].repeat ?? sequence ?? 0,
        caller ?? 0,
      ]);
    };
    const renews = (newer: Entry, older: Entry): boolean =>
      newer.startedAt > older.startedAt &&
      !older.conversation &&
      placeOf(newer) === placeOf(older) &&
      variants.supersedes(newer, older);
    if (!store.readOrSkip(file).some(other => renews(other, entry)))
      await store.save(file, entry, other => renews(entry, other), {beforeCommit});
  }
}
