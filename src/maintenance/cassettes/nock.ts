import {isUtf8} from 'node:buffer';
import {demand} from '../../har/demand';
import {textOf} from '../../har/read';
import {isJson} from '../../support/json';
import {
  type CassetteFormat,
  type Fields,
  fieldsOf,
  headerIn,
  asList,
  type Pairs,
  pairsOf,
} from './interaction';

/* nock.back parses what it can as JSON, writes what is not UTF-8 as hex, and by default keeps no request headers. */

/** The lengths of digests and keys, which are text. Either reading matches the other all the same. */
const HEX_TEXT_LENGTHS = [16, 24, 32, 40, 48, 56, 64, 96, 128];
const GZIP_START = '1f8b08';

const isHex = (value: unknown): value is string =>
  typeof value === 'string' && value.length % 2 === 0 && !/[^\da-f]/i.test(value);

/** The type tells how a body is matched, so a missing one is read off the body. */
function requestBodyOf(body: unknown): [bytes: Buffer, type?: string] {
  if (typeof body !== 'string') return [Buffer.from(JSON.stringify(body)), 'application/json'];
  const mayBeText =
    !body.startsWith(GZIP_START) && (HEX_TEXT_LENGTHS.includes(body.length) || !/[a-f]/.test(body));
  const isBinary =
    isHex(body) && !mayBeText && body === body.toLowerCase() && !isUtf8(Buffer.from(body, 'hex'));
  const bytes = Buffer.from(body, isBinary ? 'hex' : 'utf8');
  const boundary = /^--(\S{1,70})\r\nContent-/i.exec(bytes.toString('latin1', 0, 100))?.[1];
  if (boundary) return [bytes, `multipart/form-data; boundary=${boundary}`];
  return [bytes, /^[\w%.+[\]-]+=\S*$/.test(body) ? 'application/x-www-form-urlencoded' : undefined];
}

function responseBodyOf({response = '', responseIsBinary}: Fields, headers: Pairs): Buffer {
  const chunks = asList(response);
  if (chunks?.length && headerIn(headers, 'content-encoding') && chunks.every(isHex))
    return Buffer.from(chunks.join(''), 'hex');
  if (responseIsBinary === true) {
    demand(isHex(response), 'its body is not the hex that it is said to be');
    return Buffer.from(response, 'hex');
  }
  const json = Buffer.from(JSON.stringify(response));
  if (typeof response !== 'string') return json;
  // Text that is JSON would have been parsed, so it was a JSON string. Otherwise only the length can tell.
  const wasQuoted = isJson(response) || headerIn(headers, 'content-length') === String(json.length);
  return wasQuoted && /json/i.test(headerIn(headers, 'content-type')) ? json : Buffer.from(response);
}

function responseHeadersOf({rawHeaders, headers}: Fields): Pairs {
  const raw = asList(rawHeaders);
  return pairsOf(
    raw?.flatMap((name, i) => (i % 2 === 0 ? [[name, raw[i + 1]]] : [])) ?? rawHeaders ?? headers,
  );
}

export const nock: CassetteFormat = {
  itemsOf: document =>
    asList(document)
      ?.slice(0, 1)
      .every(item => typeof fieldsOf(item).scope === 'string')
      ? asList(document)
      : undefined,

  read(item) {
    const {scope, path, method = 'GET', status = 200, body = '', reqheaders, port} = item;
    demand(typeof scope === 'string' && typeof path === 'string', 'its scope or its path is not text');
    demand(body !== '*', 'it stands for any request body');
    const origin = port && !/:\d+$/.test(scope) ? `${scope}:${textOf(port)}` : scope;
    const [requestBody, type] = requestBodyOf(body);
    const requestHeaders = pairsOf(reqheaders);
    if (type && !headerIn(requestHeaders, 'content-type'))
      requestHeaders.push({name: 'Content-Type', value: type});
    const headers = responseHeadersOf(item);
    // Else a client that does not ask for the coding would be sent it all the same.
    const coding = headerIn(headers, 'content-encoding');
    if (coding && !headerIn(requestHeaders, 'accept-encoding'))
      requestHeaders.push({name: 'Accept-Encoding', value: coding});
    return {
      method,
      url: origin + path,
      requestHeaders,
      lacksRequestHeaders: pairsOf(reqheaders).length === 0,
      requestBody,
      status,
      headers,
      body: responseBodyOf(item, headers),
    };
  },
};
