import type {RecordedRequest} from '../../har/entry';
import {surroundingsOf, type Translatable} from '../../matching/generated/translation';
import {correctLength} from '../../message/headers';
import {percentDecode, splitUrl} from '../../message/url';
import {
  type Edit,
  editText,
  isBinaryBody,
  isTelling,
  mergeEdits,
  type Surroundings,
  Swaps,
} from '../../redaction';
import {nounsOf, nounsOfPath} from './nouns';

/** A text of a request that may hold a value from an answer, one byte to a character. */
export interface Part {
  text: string;
  where: Surroundings;
  header?: string;
  isBinary?: boolean;
}

/** Where a value stands in a part. */
export interface Slot {
  /** Of its field; `id` for a step of a path. Empty if it has none. */
  name: string;
  nouns: string[];
  /** It has no noun of its own, and so has the request's. */
  isBare: boolean;
}

/** A stored request with fresh values in it. */
export interface Carried {
  request: RecordedRequest;
  /** The stored values that these stand in for. */
  replaced: string[];
}

const OWN_HEADER = /^(host|date|accept.*|content-.*|user-agent|connection|cache-control|sec-.*)$/;
/** A JSON member or a GraphQL argument with the one around it, a parameter, an element, or a multipart field. */
const NAME_BEFORE =
  /(?:(\w+)\\?"?\s*(?::\s*\{|\()\s*\\?"?)?([\w.-]+)(?:\\?"?\s*:\s*(?:\[[^[\]{}:]*?)?\\?"?|(?:\[\]|%5[bd])*="?|>|"\r\n(?:.+\r\n)*\r\n)$/i;

export function partsOf({url, headers, body}: Translatable): Part[] {
  const inHeaders = [...headers].map(([spelt, value]): Part => {
    const header = spelt.toLowerCase();
    return {text: OWN_HEADER.test(header) ? '' : value, where: /^https?:/.test(value) ? 'url' : '', header};
  });
  const inBody: Part = Buffer.isBuffer(body)
    ? {
        text: body.toString('latin1'),
        where: surroundingsOf(headers, body),
        isBinary: isBinaryBody(headers, body),
      }
    : {text: '', where: ''};
  return [{text: splitUrl(url).path, where: 'url'}, ...inHeaders, inBody];
}

/** `edits` has a list for each of the request's parts. */
export function withEdits<Request extends Translatable>(
  request: Request,
  parts: Part[],
  edits: Edit[][],
): Request {
  const edited = (i: number, text: string): string =>
    edits[i].length > 0 ? editText(parts[i].text, () => mergeEdits([], edits[i])) : text;
  const {origin, path} = splitUrl(request.url);
  const headers = request.headers.clone();
  for (let i = 1; i <= headers.size; i++) headers.raw[2 * i - 1] = edited(i, headers.raw[2 * i - 1]);
  const body = edits.at(-1)!.length > 0 ? Buffer.from(edited(parts.length - 1, ''), 'latin1') : request.body;
  return {
    ...request,
    url: edits[0].length > 0 ? origin.href + edited(0, path) : request.url,
    headers: correctLength(headers, body.length),
    body,
  };
}

const RUN = /[a-z\d]+/gi;

/** The part of a value that no escaping changes, to look it up by. */
export const anchorOf = (value: string): string =>
  (value.match(RUN) ?? ['']).reduce((longest, run) => (run.length > longest.length ? run : longest));

export function anchorsIn({text}: Part): Set<string> {
  const unescaped = percentDecode(percentDecode(text)).replace(/\\+(?:[nrt]|u[\da-f]{4})/gi, ' ');
  return new Set(['', ...(text.match(RUN) ?? []), ...(unescaped.match(RUN) ?? [])]);
}

/** The edits that put `to` wherever the part has `from` as a whole, in any spelling. */
export function swapsIn({text, where}: Part, from: string, to: string): Edit[] {
  if (isTelling(from)) {
    const swaps = new Swaps();
    swaps.set(from, to);
    return swaps.edits(text, where);
  }
  const whole = new RegExp(String.raw`(?<![\w.%-])${from.replace(/\W/g, '\\$&')}(?![\w:-]|\.\d)`, 'g');
  const spelt = where === 'url' || where === 'form' ? encodeURIComponent(to) : to;
  return [...text.matchAll(whole)].map(({index}) => ({start: index, end: index + from.length, text: spelt}));
}

/** `subject` are the nouns of the request as a whole. */
export function slotAt({text, header}: Part, start: number, subject: string[]): Slot {
  const before = text.slice(Math.max(0, start - 200), start);
  if (before.endsWith('/')) return {name: 'id', nouns: nounsOfPath(before), isBare: false};
  const [, holder = '', name = header ?? ''] = NAME_BEFORE.exec(before) ?? [];
  // A procedure's first argument is what it acts on. Of the others nothing is known.
  if (/^(params|args)$/.test(name))
    return {name: 'id', nouns: /\[\s*"?$/.test(before) ? subject : [], isBare: false};
  const own = nounsOf(name);
  if (own.length > 0) return {name, nouns: own, isBare: false};
  const nouns = /^(variables|input|data|params|where)$/.test(holder) ? [] : nounsOf(holder);
  return {name, nouns: nouns.length > 0 ? nouns : subject, isBare: nouns.length === 0};
}
