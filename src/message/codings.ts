import {type Duplex, pipeline, Readable, type Transform} from 'node:stream';
import {finished} from 'node:stream/promises';
import type Zlib from 'node:zlib';
import {ProxyError} from '../support/errors';
import {lazyModule} from '../support/lazy';
import {type Body, ignore, piecesOf, type WholeBody} from './body';
import type {HeaderList} from './headers';
import {withinExpansionLimit} from './limits';
import {MEMORY_LIMIT, readWhole} from './spool';
import type * as ZstdModule from './zstd';

const zstdModule = lazyModule<typeof ZstdModule>(`${__dirname}/zstd`);

/** Node has zstd from 22.15. */
type ZlibModule = typeof Zlib &
  Partial<Record<'createZstdCompress' | 'createZstdDecompress', (options?: object) => Transform>>;

const zlib = lazyModule<ZlibModule>('node:zlib');

/** Makes a decoder put up with input that stops short. A flush is 2 in zlib, and 1 in Brotli. */
const ending = (open: boolean | undefined, flush: 1 | 2): object => (open ? {finishFlush: flush} : {});

/** Makes an encoder hold nothing back. zstd counts as Brotli does. */
const flushing = (eager: boolean | undefined, flush: 1 | 2): object => (eager ? {flush} : {});

const DECODERS = new Map<string, (firstByte: number, open?: boolean) => Duplex>([
  ['gzip', (_, open) => zlib().createGunzip(ending(open, 2))],
  // Some servers leave out the zlib wrapper that "deflate" calls for.
  [
    'deflate',
    (first, open) => zlib()[(first & 0x0f) === 8 ? 'createInflate' : 'createInflateRaw'](ending(open, 2)),
  ],
  ['br', (_, open) => zlib().createBrotliDecompress(ending(open, 1))],
  ['zstd', (_, open) => zstdModule().zstdDecoder(zlib().createZstdDecompress?.(), open)],
]);

const ENCODERS = new Map<string, (eager?: boolean) => Transform>([
  ['gzip', eager => zlib().createGzip(flushing(eager, 2))],
  ['deflate', eager => zlib().createDeflate(flushing(eager, 2))],
  // Brotli's default quality takes seconds for a megabyte.
  [
    'br',
    eager =>
      zlib().createBrotliCompress({
        ...flushing(eager, 1),
        params: {[zlib().constants.BROTLI_PARAM_QUALITY]: 4},
      }),
  ],
  ['zstd', eager => zlib().createZstdCompress!(flushing(eager, 1))],
]);

/** The codings applied to a body, first to last. */
export function codingsOf(headers: HeaderList): string[] {
  const names = headers.tokens('content-encoding').filter(name => name !== 'identity');
  return names.map(name => (name === 'x-gzip' ? 'gzip' : name));
}

export const canDecode = (coding: string): boolean => DECODERS.has(coding);

export const canEncode = (coding: string): boolean =>
  coding === 'zstd' ? zlib().createZstdCompress !== undefined : ENCODERS.has(coding);

/** Whether an Accept-Encoding value allows `coding`. No header at all is read as "plain only". */
export function accepts(acceptEncoding: string | undefined, coding: string): boolean {
  const weights = new Map<string, number>();
  for (const item of acceptEncoding?.toLowerCase().split(',') ?? []) {
    const [name, weight = '1'] = item.split(/;\s*q\s*=/);
    weights.set(name.trim().replace(/^x-gzip$/, 'gzip'), Number(weight));
  }
  return (weights.get(coding) ?? weights.get('*') ?? Number(coding === 'identity')) > 0;
}

/** The codings to send a body in: the preferred ones if the client takes them, else the plainest it does. */
export function negotiate(acceptEncoding: string | undefined, preferred: string[]): string[] {
  const usable = (coding: string): boolean => canEncode(coding) && accepts(acceptEncoding, coding);
  if (preferred.every(usable)) return preferred;
  return accepts(acceptEncoding, 'identity') ? [] : [...ENCODERS.keys()].filter(usable).slice(0, 1);
}

async function* through(body: Body, create: (firstByte: number) => Duplex): AsyncGenerator<Buffer> {
  const source = (async function* () {
    yield* piecesOf(body);
  })();
  const first = await source.next();
  if (first.done) return;
  const transform = create(first.value[0]);
  transform.write(first.value);
  yield* pipeline(Readable.from(source, {objectMode: false}), transform, ignore);
}

/** `eager` gives out each chunk as it comes, for a stream that a client follows. */
export const encode = (body: Body, codings: string[], eager = false): Body =>
  codings.reduce((inner, coding) => through(inner, () => ENCODERS.get(coding)!(eager)), body);

export const decode = (body: Body, codings: string[], open = false): Body =>
  codings.reduceRight((outer, coding) => through(outer, first => DECODERS.get(coding)!(first, open)), body);

export interface Decoding {
  /** The body has no end. */
  open?: boolean;
  maxBodySize?: number;
}

/** The plain bytes, or undefined if a coding is unknown or the bytes are not in it. A bomb gives a `limit` error. */
export async function decodeWhole(
  body: WholeBody,
  codings: string[],
  {open, maxBodySize = Infinity}: Decoding = {},
): Promise<WholeBody | undefined> {
  if (codings.length === 0) return body;
  if (!codings.every(canDecode)) return undefined;
  try {
    return await readWhole(
      withinExpansionLimit(piecesOf(decode(body, codings, open)), body.length, maxBodySize),
    );
  } catch (error) {
    // Taken for undecodable, the body would be stored without a search for secrets.
    if (error instanceof ProxyError) throw error;
    return undefined;
  }
}

/**
 * Like the above, but piece by piece: each result holds what its piece does. An `open` stream has no end
 * to check or write. Undefined if it fails, or outgrows memory.
 */
export async function recodePieces(
  pieces: Buffer[],
  direction: 'decode' | 'encode',
  codings: string[],
  open: boolean,
): Promise<Buffer[] | undefined> {
  try {
    for (const coding of direction === 'decode' ? codings.toReversed() : codings) {
      const firstByte = pieces.find(piece => piece.length > 0)?.[0] ?? 0;
      pieces = await eachThrough(
        pieces,
        direction === 'decode' ? DECODERS.get(coding)!(firstByte) : ENCODERS.get(coding)!(),
        open,
      );
    }
    return pieces;
  } catch {
    return undefined;
  }
}

async function eachThrough(
  pieces: Buffer[],
  transform: Duplex & Partial<Zlib.Zlib>,
  open: boolean,
): Promise<Buffer[]> {
  const results = pieces.map((): Buffer[] => []);
  let [index, size] = [0, 0];
  const done = finished(transform);
  done.catch(ignore);
  transform.on('data', (bytes: Buffer) => {
    results[index].push(bytes);
    if ((size += bytes.length) > MEMORY_LIMIT) transform.destroy(new Error('too large'));
  });
  for (const [i, piece] of pieces.entries()) {
    index = i;
    await Promise.race([done, new Promise(resolve => transform.write(piece, resolve))]);
    if (!open && i === pieces.length - 1) await (transform.end(), done);
    else if (transform.flush)
      await Promise.race([done, new Promise<void>(resolve => transform.flush!(resolve))]);
    // What still waits in the buffer belongs to this piece.
    while (transform.readableLength > 0 && transform.read() !== null);
  }
  if (transform.errored) throw transform.errored;
  transform.destroy();
  return results.map(result => Buffer.concat(result));
}
