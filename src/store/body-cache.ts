import {hash} from 'node:crypto';
import {once} from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import type * as CacacheModule from 'cacache';
import type {ExternalBody} from '../har/entry';
import {ignore, type LargeBody, type WholeBody} from '../message/body';
import {filesBelow} from '../support/file-tree';
import {lazyModule} from '../support/lazy';

/*
 * A cacache store in which each body's key is its digest. cacache writes in place and appends to its index, so it
 * is given a draft store, from which whole files move into `.bodies/`. Finding them needs no more than its layout.
 */

const cacache = lazyModule<typeof CacacheModule>('cacache');

const CONTENT = path.join('content-v2', 'sha256');
const INDEX = 'index-v5';
/** The same body must give the same index file on every branch. cacache would take 0 for "now". */
const ENTRY_TIME = 1;
/** cacache wants a key before it knows the digest. */
const DRAFT_KEY = 'draft';

const sharded = (hex: string): string => path.join(hex.slice(0, 2), hex.slice(2, 4), hex.slice(4));

export const bodyCacheOf = (root: string): string => path.join(root, '.bodies');

export const contentFileOf = (cache: string, digest: string): string =>
  path.join(cache, CONTENT, sharded(Buffer.from(digest.slice('sha256-'.length), 'base64').toString('hex')));

export const indexFileOf = (cache: string, digest: string): string =>
  path.join(cache, INDEX, sharded(hash('sha256', digest)));

export const indexFilesIn = (cache: string): string[] => filesBelow(path.join(cache, INDEX));

export function digestsIn(cache: string): string[] {
  const folder = path.join(cache, CONTENT);
  return filesBelow(folder)
    .map(file => path.relative(folder, file).replaceAll(path.sep, ''))
    .filter(hex => /^[\da-f]{64}$/.test(hex))
    .map(hex => `sha256-${Buffer.from(hex, 'hex').toString('base64')}`);
}

/** Leaves the body's content and index entry in the draft store `cache`, both whole. */
export async function putBody(cache: string, body: WholeBody): Promise<ExternalBody> {
  const options: CacacheModule.put.Options = {algorithms: ['sha256']};
  if (Buffer.isBuffer(body)) await cacache().put(cache, DRAFT_KEY, body, options);
  else await pour(body, cacache().put.stream(cache, DRAFT_KEY, options));
  const written = await cacache().get.info(cache, DRAFT_KEY);
  // cacache takes a short write for a whole one, and hashes what it meant to write.
  const size = written ? fs.statSync(written.path).size : 0;
  if (!written || size !== body.length) {
    const message = `ENOSPC: the disk took only ${size} of a body's ${body.length} bytes`;
    throw Object.assign(new Error(message), {code: 'ENOSPC'});
  }
  const stored = {digest: written.integrity, length: size};
  await putIndexEntry(cache, stored);
  return stored;
}

export async function putIndexEntry(cache: string, {digest, length}: ExternalBody): Promise<void> {
  const options = {size: length, time: ENTRY_TIME};
  await cacache().index.insert(cache, digest, digest, options);
}

/** Not `stream.pipeline`: cacache closes its file only if its stream is ended, even when the body fails. */
async function pour(body: LargeBody, sink: ReturnType<typeof CacacheModule.put.stream>): Promise<void> {
  const done = sink.promise();
  done.catch(ignore);
  try {
    for await (const piece of body) if (!sink.write(piece)) await Promise.race([once(sink, 'drain'), done]);
  } finally {
    sink.end();
    await done;
  }
}
