import {demand} from '../../har/demand';
import type {HarEntry} from '../../har/format';
import {textOf} from '../../har/read';
import {parseDate} from '../../support/clock';
import {isRecord} from '../../support/option-checks';

export type Fields = Record<string, unknown>;
export type Pairs = {name: string; value: unknown}[];

/** One request and its answer, as any cassette has them. A body is absent if it was not saved. */
export interface Interaction {
  method: unknown;
  url: unknown;
  requestHeaders: Pairs;
  /** Those are only what could be read off the rest. */
  lacksRequestHeaders?: boolean;
  requestBody: Buffer | undefined;
  status: unknown;
  statusText?: unknown;
  httpVersion?: unknown;
  headers: Pairs;
  trailers?: Pairs;
  body: Buffer | undefined;
  date?: unknown;
  /** Its answer may hold placeholders. */
  isRedacted?: boolean;
}

/** Another recorder's kind of file. */
export interface CassetteFormat {
  /** Undefined for a file of another kind. */
  itemsOf(document: unknown): unknown[] | undefined;
  /** Throws the reason if the item is unusable. */
  read(item: Fields): Interaction;
}

export const fieldsOf = (value: unknown): Fields => (isRecord(value) ? value : {});

export const asList = (value: unknown): unknown[] | undefined => (Array.isArray(value) ? value : undefined);

/** YAML has binary for what is not UTF-8. */
export const bytesOf = (value: unknown): Buffer | undefined =>
  Buffer.isBuffer(value) ? value : typeof value === 'string' ? Buffer.from(value) : undefined;

const headerText = (value: unknown): unknown => (Buffer.isBuffer(value) ? value.toString('latin1') : value);

/** From a map, a list of tuples or a list of lines. */
export function pairsOf(headers: unknown): Pairs {
  const tupleOf = (item: unknown): unknown[] =>
    asList(item) ?? /^([^:]*):(.*)/.exec(textOf(item))?.slice(1) ?? [];
  const tuples = asList(headers)?.map(tupleOf) ?? Object.entries(fieldsOf(headers));
  return tuples.map(([name, value]) => ({
    name: textOf(headerText(name)),
    value: [value].flat().map(headerText),
  }));
}

export const headerIn = (pairs: Pairs, wanted: string): string =>
  textOf([pairs.find(({name}) => name.toLowerCase() === wanted)?.value].flat()[0]);

/** NaN if it has none. */
export const dateOf = ({date, headers}: Interaction): number =>
  parseDate(textOf(date)) || parseDate(headerIn(headers, 'date'));

export function asHarEntry(interaction: Interaction, startedAt: string): HarEntry {
  const {method, url, requestHeaders, requestBody, status, statusText, httpVersion, headers, trailers, body} =
    interaction;
  demand(requestBody, 'its request body was not saved');
  const base64 = (bytes: Buffer): object => ({encoding: 'base64', text: bytes.toString('base64')});
  return {
    startedDateTime: startedAt,
    _anyHeaders: interaction.lacksRequestHeaders,
    _loose: true,
    request: {method, url: textOf(headerText(url)), headers: requestHeaders, postData: base64(requestBody)},
    response: {
      status,
      statusText,
      httpVersion,
      headers,
      _trailers: trailers,
      _redacted: interaction.isRedacted,
      content: body ? base64(body) : {},
    },
  } as unknown as HarEntry;
}
