import {type Body, piecesOf, type WholeBody} from '../message/body';
import {decodeWhole, encode} from '../message/codings';
import type {HeaderList} from '../message/headers';
import {looksBinary, mediaTypeOf} from '../message/media-type';
import {readWhole} from '../message/spool';
import {type Edit, editBody, type Editor} from './edits';
import {mayHoldMessage, type Pass} from './pass';

/** How to treat a body that is a gzip file. */
export interface Unpacking {
  /** Content that is larger gives a `limit` error. */
  maxBodySize?: number;
  /** Called for a damaged file, whose content is not searched. */
  onUnreadable?: () => void;
}

/** A multipart body has binary parts, but also named fields. */
export const isBinaryBody = (headers: HeaderList, start: Buffer): boolean =>
  !mediaTypeOf(headers).startsWith('multipart/') &&
  !/charset=utf-16/i.test(headers.get('content-type') ?? '') &&
  looksBinary(start);

export const isGzip = (start: Buffer): boolean => start[0] === 0x1f && start[1] === 0x8b;

export const editorFor = (pass: Pass, headers: HeaderList, start: Buffer): Editor =>
  pass.bodyEditor(mediaTypeOf(headers), isBinaryBody(headers, start));

async function startOf(body: Body): Promise<Buffer> {
  for await (const chunk of piecesOf(body)) return chunk;
  return Buffer.alloc(0);
}

export async function hideBody(
  pass: Pass,
  headers: HeaderList,
  body: WholeBody,
  unpacking?: Unpacking,
  applied?: Edit[],
): Promise<WholeBody> {
  const start = Buffer.isBuffer(body) ? body : await startOf(body);
  if (isGzip(start))
    return editContent(body, content => editorFor(pass, headers, content), applied, unpacking);
  const isBinary = isBinaryBody(headers, start);
  if (isBinary && pass.knowsNothing && !mayHoldMessage(mediaTypeOf(headers), body.length)) return body;
  return editBody(body, pass.bodyEditor(mediaTypeOf(headers), isBinary), applied);
}

/** Edits a body, or what it holds if it is a gzip file. The editor may depend on how the content starts. */
export async function editContent(
  body: WholeBody,
  editorOf: (start: Buffer) => Editor,
  applied?: Edit[],
  {maxBodySize, onUnreadable}: Unpacking = {},
): Promise<WholeBody> {
  const start = await startOf(body);
  // A file that was cut short can still be read up to there.
  const unpacked = isGzip(start) && (await decodeWhole(body, ['gzip'], {open: true, maxBodySize}));
  if (unpacked === undefined) onUnreadable?.();
  if (!unpacked) return editBody(body, editorOf(start), applied);
  const edited = await editBody(unpacked, editorOf(await startOf(unpacked)));
  return edited === unpacked ? body : readWhole(encode(edited, ['gzip']));
}
