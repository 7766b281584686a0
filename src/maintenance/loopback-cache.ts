import fs from 'node:fs';
import {STATUS_CODES} from 'node:http';
import path from 'node:path';
import type * as CacacheModule from 'cacache';
import type * as ForeignModule from '../har/foreign';
import type {LoadedEntry} from '../har/foreign';
import {EMPTY} from '../message/body';
import {HeaderList} from '../message/headers';
import {isSafeMethod, type ProxyRequest, urlOf} from '../message/request';
import {splitUrl} from '../message/url';
import {RECHECK_MS} from '../store/snapshot-file';
import {monotonicNow} from '../support/clock';
import {lazyModule} from '../support/lazy';
import {debug} from './log';

const cacache = lazyModule<typeof CacacheModule>('cacache');
const foreign = lazyModule<typeof ForeignModule>(`${__dirname}/../har/foreign`);

interface Metadata {
  statusCode: number;
  headers: Record<string, unknown>;
  createdAt: number;
}

/** A folder that `@loopback/http-caching-proxy` filled: a cacache whose keys are `METHOD url`. It is only read. */
export class LoopBackCache {
  readonly index: string;
  #seen = {exists: false, at: -Infinity};

  constructor(private readonly root: string) {
    this.index = path.join(root, 'index-v5');
  }

  get exists(): boolean {
    const now = monotonicNow();
    if (now - this.#seen.at > RECHECK_MS) this.#seen = {exists: fs.existsSync(this.index), at: now};
    return this.#seen.exists;
  }

  /** Its key has the URL as the client spelt it. */
  async find(request: ProxyRequest): Promise<LoadedEntry | undefined> {
    const {href, host, port} = request.origin;
    const url = urlOf(request);
    const withPort = /:\d+$/.test(host) ? url : `${href}:${port}${request.path}`;
    for (const spelling of new Set([url, withPort, ...(request.path === '/' ? [href] : [])])) {
      const key = `${request.method} ${spelling}`;
      if (await cacache().get.info(this.root, key)) return this.read(key);
    }
    return undefined;
  }

  async keys(): Promise<string[]> {
    return Object.keys(await cacache().ls(this.root));
  }

  async read(key: string): Promise<LoadedEntry> {
    const {data, metadata} = await cacache().get(this.root, key);
    debug?.("read %d bytes from LoopBack's cache in %s", data.length, this.root);
    const {statusCode: status, headers, createdAt} = metadata as Metadata;
    const [method, url] = key.split(' ');
    const {origin, path: target} = splitUrl(url);
    return {
      startedAt: createdAt,
      wait: 0,
      receive: 0,
      anyBody: isSafeMethod(method) ? undefined : true,
      request: {
        method,
        url: origin.href + target,
        httpVersion: '1.1',
        headers: new HeaderList(),
        body: EMPTY,
      },
      response: {
        status,
        statusText: STATUS_CODES[status] ?? '',
        httpVersion: '1.1',
        // The request's headers were not kept, so there is nothing for Vary to compare with.
        headers: foreign()
          .readHeaders(Object.entries(headers).map(([name, value]) => ({name, value})))
          .delete('vary'),
        trailers: new HeaderList(),
        body: data,
        encoded: true,
        redacted: false,
      },
    };
  }
}
