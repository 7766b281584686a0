import {demand} from '../../har/demand';
import {fromBase64, inCharset, textOf} from '../../har/read';
import {isKnownCharset} from '../../message/media-type';
import {declaredPlaceholder} from '../../redaction';
import {
  asList,
  bytesOf,
  type CassetteFormat,
  fieldsOf,
  type Interaction,
  type Pairs,
  pairsOf,
} from './interaction';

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

/** What `filter_sensitive_data` left as a value in a request's URL, form or JSON becomes a declared secret. */
function withDeclaredSecrets(interaction: Interaction): Interaction {
  const {url, requestHeaders, requestBody, headers, body} = interaction;
  const values = `${textOf(url)} ${requestBody?.toString('latin1')}`.matchAll(
    /[=/"](?:<|%3C)([A-Z][A-Z\d]*(?:_[A-Z\d]+)*)(?:>|%3E)/g,
  );
  const names = [...values].map(([, name]) => name);
  if (names.length === 0) return interaction;
  const marks = new RegExp(`(?:<|%3C)(${names.join('|')})(?:>|%3E)`, 'g');
  const inText = (text: unknown): string =>
    textOf(text).replace(marks, (_mark, name: string) => declaredPlaceholder(name));
  const inBytes = (bytes?: Buffer): Buffer | undefined =>
    bytes && Buffer.from(inText(bytes.toString('latin1')), 'latin1');
  const inPairs = (pairs: Pairs): Pairs =>
    pairs.map(({name, value}) => ({name, value: [value].flat().map(inText)}));
  return {
    ...interaction,
    url: inText(url),
    requestHeaders: inPairs(requestHeaders),
    requestBody: inBytes(requestBody),
    headers: inPairs(headers),
    body: inBytes(body),
    isRedacted: `${body?.toString('latin1')} ${JSON.stringify(headers)}`.search(marks) >= 0,
  };
}

export const rubyVcr: CassetteFormat = {
  itemsOf: document => asList(fieldsOf(document).http_interactions),

  read(item) {
    const [request, response] = [item.request, item.response].map(fieldsOf);
    const {code, message} = fieldsOf(response.status);
    return withDeclaredSecrets({
      method: request.method,
      url: request.uri,
      requestHeaders: pairsOf(request.headers),
      requestBody: bodyOf(request.body) ?? Buffer.alloc(0),
      status: code,
      statusText: textOf(bytesOf(message)?.toString()),
      headers: pairsOf(response.headers),
      body: bodyOf(response.body),
      date: item.recorded_at,
    });
  },
};
