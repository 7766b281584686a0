import type {WholeBody} from '../message/body';
import {isGrpc} from '../message/grpc';
import type {ProxyRequest} from '../message/request';
import {splitUrl} from '../message/url';
import type {Library} from '../wiring';
import {editBody} from '../redaction/edits';
import {PLACEHOLDERS} from '../redaction/placeholders';
import {editContent} from '../redaction/redactor';
import type {Snapshot} from '../matching/snapshot';

/** A snapshot's request, ready to send, with the secrets that this process knows filled in. */
export async function requestOf(
  snapshot: Snapshot,
  {redactor, bodies}: Library,
): Promise<ProxyRequest & {body: WholeBody}> {
  const {
    method,
    url,
    httpVersion,
    headers: stored,
    body: recorded,
  } = redactor.revealRequest(snapshot.request);
  const body = Buffer.isBuffer(recorded)
    ? recorded
    : await editContent(await bodies.open(recorded, snapshot.file), () => redactor.reveal);
  const headers = stored.clone();
  if (body.length > 0 || /^(POST|PUT|PATCH)$/.test(method)) headers.set('Content-Length', body.length);
  if (isGrpc(headers)) headers.set('te', 'trailers');
  const {origin, path} = splitUrl(url);
  return {method, origin, path: url === origin.href ? '*' : path, httpVersion, headers, body};
}

/** Those within the base64 of Basic authorization too. */
export function placeholdersInHeader(value: string): string[] {
  const basic = /^basic (.*)/i.exec(value)?.[1];
  return (
    (basic ? `${value} ${Buffer.from(basic, 'base64').toString('latin1')}` : value).match(PLACEHOLDERS) ?? []
  );
}

type Sendable = Pick<ProxyRequest, 'path' | 'headers' | 'body'>;

/** The placeholders that a request holds in place of credentials. A body that is not in memory is not read. */
export function placeholdersIn({path, headers, body}: Sendable): string[] {
  const texts = Buffer.isBuffer(body) ? [path, body.toString('latin1')] : [path];
  const inTexts = texts.flatMap(text => text.match(PLACEHOLDERS) ?? []);
  return [...new Set([...headers.raw.flatMap(placeholdersInHeader), ...inTexts])];
}

/** The same, with those in a large body. */
export async function allPlaceholdersIn(request: Sendable & {body: WholeBody}): Promise<string[]> {
  const found = new Set(placeholdersIn(request));
  if (!Buffer.isBuffer(request.body)) {
    await editBody(request.body, text => {
      for (const [placeholder] of text.matchAll(PLACEHOLDERS)) found.add(placeholder);
      return [];
    });
  }
  return [...found];
}
