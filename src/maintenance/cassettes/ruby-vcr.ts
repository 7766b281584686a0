import {demand} from '../../har/demand';
import {fromBase64, inCharset, textOf} from '../../har/read';
import {isKnownCharset} from '../../message/media-type';
import {bytesOf, type CassetteFormat, fieldsOf, asList, pairsOf} from './interaction';

function bodyOf(body: unknown): Buffer | undefined {
  if (typeof body === 'string' || Buffer.isBuffer(body)) return bytesOf(body);
  const {string: text, base64_string: base64, encoding} = fieldsOf(body);
  if (typeof base64 === 'string') {
    const bytes = fromBase64(base64.replace(/\s/g, ''));
    demand(bytes, 'its body is not the base64 that it is said to be');
    return bytes;
  }
  // The file is UTF-8, and `encoding` says what the bytes were.
  const isRecoded =
    typeof text === 'string' && isKnownCharset(textOf(encoding)) && !/ascii/i.test(textOf(encoding));
  return (isRecoded && inCharset(text, encoding)) || bytesOf(text);
}

export const rubyVcr: CassetteFormat = {
  itemsOf: document => asList(fieldsOf(document).http_interactions),

  read(item) {
    const [request, response] = [item.request, item.response].map(fieldsOf);
    const {code, message} = fieldsOf(response.status);
    return {
      method: request.method,
      url: request.uri,
      requestHeaders: pairsOf(request.headers),
      requestBody: bodyOf(request.body) ?? Buffer.alloc(0),
      status: code,
      statusText: textOf(bytesOf(message)?.toString()),
      headers: pairsOf(response.headers),
      body: bodyOf(response.body),
      date: item.recorded_at,
    };
  },
};
