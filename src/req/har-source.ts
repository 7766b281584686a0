import fs from 'node:fs';
import path from 'node:path';
import {buffer} from 'node:stream/consumers';
import type {Entry, RecordedRequest} from '../har/entry';
import {readForeignEntry, readForeignRequest} from '../har/foreign';
import type {HarEntry} from '../har/format';
import {fromHarEntry, parseHar} from '../har/read';
import type {WholeBody} from '../message/body';
import {bodyCacheOf} from '../store/body-cache';
import {SnapshotFolder} from '../store/folder';
import {LargeBodies} from '../store/large-bodies';
import {asError} from '../support/errors';
import {clipboard} from './clipboard';
import {EXIT, expandHome, Failure, readInput} from './failure';

const CANDIDATES_SHOWN = 8;

/** One entry of a HAR file, this project's or another tool's. */
export class HarSource {
  private constructor(
    private readonly file: string,
    private readonly raw: HarEntry,
    private readonly isOwn: boolean,
  ) {}

  /** `FILE[#entry]`, where the entry is an index or a part of its URL. `!` is the clipboard, and `-` stdin. */
  static async open(spec: string): Promise<HarSource> {
    const mark = fs.existsSync(expandHome(spec)) ? -1 : spec.indexOf('#');
    const [file, selector] = mark < 0 ? [spec, '0'] : [spec.slice(0, mark), spec.slice(mark + 1) || '0'];
    const bytes = file === '!' ? clipboard() : file === '-' ? await buffer(process.stdin) : readInput(file);
    return failingAsHar(file, () => {
      const {log} = parseHar(bytes);
      return new HarSource(expandHome(file), pick(log.entries, selector), log._formatVersion !== undefined);
    });
  }

  entry(): Entry {
    return failingAsHar(this.file, () =>
      this.isOwn ? fromHarEntry(this.raw) : readForeignEntry(this.raw, path.dirname(this.file)),
    );
  }

  async request(): Promise<Omit<RecordedRequest, 'body'> & {body: WholeBody}> {
    const request = this.isOwn
      ? this.entry().request
      : failingAsHar(this.file, () => readForeignRequest(this.raw.request, path.dirname(this.file)));
    if (Buffer.isBuffer(request.body)) return {...request, body: request.body};
    let root = path.dirname(path.resolve(this.file));
    while (!fs.existsSync(bodyCacheOf(root)) && root !== path.dirname(root)) root = path.dirname(root);
    const body = new LargeBodies(new SnapshotFolder(root)).open(request.body, this.file);
    return {
      ...request,
      body: await body.catch(() =>
        Promise.reject(new Failure(`${this.file}: its body is in no .bodies folder above it`, EXIT.har)),
      ),
    };
  }
}

function failingAsHar<T>(file: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new Failure(`${file}: ${asError(error).message}`, EXIT.har);
  }
}

function pick(entries: HarEntry[], selector: string): HarEntry {
  const all = entries.map((entry, index) => ({entry, index, url: String(entry?.request?.url)}));
  const found = all.filter(({index, url}) =>
    /^\d+$/.test(selector) ? index === Number(selector) : url.includes(selector),
  );
  if (found.length === 1) return found[0].entry;
  const candidates = found.length > 0 ? found : all;
  // A query may hold a credential.
  const listed = candidates
    .slice(0, CANDIDATES_SHOWN)
    .map(({entry, index, url}) => `#${index} ${entry?.request?.method} ${url.split('?', 1)[0]}`);
  const more = candidates.length > listed.length ? ', ...' : '';
  throw new Error(
    `#${selector} fits ${found.length || 'no'} entries; choose from: ${listed.join(', ') || '(none)'}${more}`,
  );
}
