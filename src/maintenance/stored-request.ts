import type {RecordedRequest} from '../har/entry';
import type {WholeBody} from '../message/body';
import {isGrpc} from '../message/grpc';
import type {ProxyRequest} from '../message/request';
import {splitUrl} from '../message/url';
import {editContent, type Redactor} from '../redaction';
import type {LargeBodies} from '../store/large-bodies';

/** A request of the snapshot `file`, ready to send, with the secrets that this process knows filled in. */
export async function requestOf(
  request: RecordedRequest,
  file: string,
  redactor: Redactor,
  bodies: LargeBodies,
): Promise<ProxyRequest & {body: WholeBody}> {
  const {method, url, httpVersion, headers: stored, body: recorded} = redactor.revealRequest(request);
  const body = Buffer.isBuffer(recorded)
    ? recorded
    : await editContent(await bodies.open(recorded, file), () => redactor.reveal);
  const headers = stored.clone();
  if (body.length > 0 || /^(POST|PUT|PATCH)$/.test(method)) headers.set('Content-Length', body.length);
  if (isGrpc(headers)) headers.set('te', 'trailers');
  const {origin, path} = splitUrl(url);
  return {method, origin, path: url === origin.href ? '*' : path, httpVersion, headers, body};
}
