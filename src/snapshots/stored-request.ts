import {isGrpc} from '../message/grpc';
import type {ProxyRequest} from '../message/request';
import {splitUrl} from '../message/url';
import type {Library} from './library';
import {PLACEHOLDERS} from './redaction/placeholders';
import {editContent} from './redaction/redactor';
import type {Snapshot} from './store';

/** A snapshot's request, ready to send, with the secrets that this process knows filled in. */
export async function requestOf(snapshot: Snapshot, {redactor, bodies}: Library): Promise<ProxyRequest> {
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

/** The placeholders that a request holds in place of credentials. */
export function placeholdersIn({
  path,
  headers,
  body,
}: Pick<ProxyRequest, 'path' | 'headers' | 'body'>): string[] {
  const basic = /^basic (.*)/i.exec(headers.get('authorization') ?? '')?.[1] ?? '';
  const texts = [path, ...headers.raw, Buffer.from(basic, 'base64').toString('latin1')];
  if (Buffer.isBuffer(body)) texts.push(body.toString('latin1'));
  return [...new Set(texts.flatMap(text => text.match(PLACEHOLDERS) ?? []))];
}
