import {isUtf8} from 'node:buffer';
import type * as IconvLiteModule from 'iconv-lite';
import {lazyModule} from '../support/lazy';
import type {HeaderList} from './headers';

const iconv = lazyModule<typeof IconvLiteModule>('iconv-lite');

// oxlint-disable-next-line no-control-regex
const BINARY_CHARACTER = /[\0-\x08\x0e-\x1a\x1c-\x1f]/;

export const looksBinary = (bytes: Buffer): boolean =>
  BINARY_CHARACTER.test(bytes.toString('latin1', 0, 65536));

/** In lower case. */
export const withoutParameters = (type: string): string => type.replace(/;.*/s, '').trim().toLowerCase();

export const mediaTypeOf = (headers: HeaderList): string =>
  withoutParameters(headers.get('content-type') ?? '');

export function parameterOf(headerValue: string | undefined, name: string): string | undefined {
  const match = new RegExp(`;\\s*${name}\\s*=\\s*(?:"([^"]*)"|([^;\\s]*))`, 'i').exec(headerValue ?? '');
  return match?.[1] ?? match?.[2];
}

export const isJsonType = (type: string): boolean => /[/+]json$/.test(type);

/** Types whose responses may rightly never end. */
export const isStreamType = (type: string): boolean =>
  /event-?stream|ndjson|jsonl|json-seq|stream\+json|x-mixed-replace|^application\/grpc/.test(type);

/** Other than UTF-8. */
export const isKnownCharset = (charset: string): boolean =>
  !/^utf-?8$/i.test(charset) && iconv().encodingExists(charset);

/** The body as text, if `encodeText` gives the very same bytes back. `charset` is absent for UTF-8. */
export function asText(bytes: Buffer, headers: HeaderList): {text: string; charset?: string} | undefined {
  if (isUtf8(bytes)) {
    const text = bytes.toString();
    if (!BINARY_CHARACTER.test(text)) return {text};
  }
  const charset = parameterOf(headers.get('content-type'), 'charset')?.toLowerCase();
  if (!charset || !isKnownCharset(charset)) return undefined;
  const text = iconv().decode(bytes, charset, {stripBOM: false});
  return !BINARY_CHARACTER.test(text) && encodeText(text, charset).equals(bytes)
    ? {text, charset}
    : undefined;
}

export function encodeText(text: string, charset?: string): Buffer {
  return charset === undefined ? Buffer.from(text) : iconv().encode(text, charset, {addBOM: false});
}
