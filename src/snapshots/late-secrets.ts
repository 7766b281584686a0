import path from 'node:path';
import type {Entry, RecordedBody} from '../har/entry';
import type {WholeBody} from '../message/body';
import {correctLength, type HeaderList} from '../message/headers';
import {looksBinary} from '../message/media-type';
import {EntryMaker} from './capture';
import {stemOf} from './key';
import type {StagedBodies} from './large-bodies';
import type {Library} from './library';
import {type Edit, editBuffer, editHeaders, editText} from './redaction/edits';
import {editContent, isBinaryBody} from './redaction/redactor';
import {readSnapshotFile} from './snapshot-file';

const RECENT_FILES = 20;
/** Reading more than this again would hold up `stop()`. */
const LARGEST_BODY = 64 * 1024 * 1024;

/**
 * Takes values out of snapshots that were written before the values were known to be secret:
 * a login's `token` looks like data until the client sends it as a credential.
 */
export class LateSecrets {
  /** How much was known when each file was last clean. */
  readonly #cleanAt = new Map<string, number>();
  /** Old and new names of the files whose name held a value. */
  readonly #renamed = new Map<string, string>();
  #recent: string[] = [];
  #lastSweep: Promise<unknown> = Promise.resolve();

  constructor(private readonly library: Library) {}

  /** Notes a file that is clean as of `version`, and cleans the latest ones at once, in case `stop()` never comes. */
  written(file: string, version: number): Promise<void> {
    if (!this.#cleanAt.has(file)) this.#cleanAt.set(file, version);
    this.#recent = [...this.#recent.filter(other => other !== file).slice(-RECENT_FILES), file];
    return this.#sweep(this.#recent);
  }

  noteRename(from: string, to: string): void {
    if (this.library.usedFiles.delete(from)) this.library.usedFiles.add(to);
    this.#renamed.set(path.basename(from, '.har'), path.basename(to, '.har'));
    for (const file of this.#cleanAt.keys()) this.#cleanAt.set(file, -1);
  }

  /** An entry names the write before it by its file, which may have been renamed since. */
  currentName(write: string | undefined): string | undefined {
    return write?.replace(/^[^#+]+/, name => this.#renamed.get(name) ?? name);
  }

  /** A run that wrote nothing changes nothing. */
  async finish(replayed: Iterable<string>): Promise<void> {
    if (this.#recent.length > 0) await this.#sweep(new Set([...this.#cleanAt.keys(), ...replayed]));
  }

  #sweep(files: Iterable<string>): Promise<void> {
    const {redactor, bodies} = this.library;
    const sweep = this.#lastSweep.then(async () => {
      for (const file of redactor.hasFoundValues ? files : []) {
        if (this.#cleanAt.get(file) === redactor.version) continue;
        this.#cleanAt.set(file, redactor.version);
        for (const entry of readSnapshotFile(file)?.entries ?? [])
          await bodies.staging(staged => this.#clean(file, entry, staged));
      }
    });
    this.#lastSweep = sweep.catch(() => {});
    return sweep;
  }

  async #clean(file: string, entry: Entry, staged: StagedBodies): Promise<void> {
    const {store, redactor, identifier, bodies} = this.library;
    const maker = new EntryMaker(redactor, staged);
    const hideText = (text: string): string => editText(text, redactor.foundValuesEditor(false));
    const hideHeaders = (headers: HeaderList): HeaderList =>
      editHeaders(headers, (_name, value) => hideText(value));
    const hideBody = (headers: HeaderList, body: WholeBody, applied?: Edit[]): Promise<WholeBody> =>
      editContent(body, start => redactor.foundValuesEditor(isBinaryBody(headers, start)), applied);
    const open = async (body: RecordedBody): Promise<WholeBody> =>
      Buffer.isBuffer(body) ? body : bodies.open(body, file);
    if (entry.request.body.length > LARGEST_BODY || entry.response.body.length > LARGEST_BODY) return;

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
    const after = this.currentName(entry.after);
    const conversation = entry.conversation?.map(event => ({
      ...event,
      data: editBuffer(event.data, redactor.foundValuesEditor(looksBinary(event.data))),
    }));
    const messagesChanged = conversation?.some(({data}, i) => data !== entry.conversation![i].data);
    if (!requestChanged && !response.redacted && !messagesChanged && after === entry.after) return;

    const request = await maker.request({
      ...entry.request,
      url,
      headers: correctLength(headers.clone(), body.length),
      body,
    });
    const clean = {
      ...entry,
      after,
      conversation,
      request,
      response: response.redacted ? response : entry.response,
    };
    const key = identifier.keyOf(request);
    // Later entries refer to a write by its file name, so that changes only if it holds the value.
    const keepsName = url === entry.request.url || stemOf(path.basename(file)) === key.stem;
    const isOld = (old: Entry): boolean => old.startedAt === entry.startedAt;
    if (!keepsName) {
      const renamed = store.fileOf(store.scopeOf(file), key);
      await store.save(renamed, clean, () => false, {beforeCommit: staged.commit});
      this.noteRename(file, renamed);
      this.#cleanAt.set(renamed, redactor.version);
    }
    await store.save(file, keepsName ? clean : undefined, isOld, {beforeCommit: staged.commit});
    bodies.removeReplaced(entry.request.body, request.body);
    bodies.removeReplaced(entry.response.body, clean.response.body);
  }
}
