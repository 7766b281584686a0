import type {Entry, RecordedBody} from '../har/entry';
import type {HeaderList} from '../message/headers';
import {jsonShape} from '../message/json-shape';
import {looksBinary} from '../message/media-type';
import {formatPath, type Shape, type ShapePath} from '../message/shape';
import {percentDecode} from '../message/url';
import {hasPlaceholder, PLACEHOLDERS} from './placeholders';
import {placeholdersInHeader} from './sent-placeholders';

export interface Placed {
  /** Such as `request query api_key` or `response body keys[0].secret`. */
  place: string;
  placeholder: string;
}

const FORM = /^[\w%.[\]-]+=\S*\s*$/;
const IN_BINARY = new RegExp(`${PLACEHOLDERS.source}|hcp[\\da-f]{3,}`, 'g');

const inText = (place: string, text: string, pattern = PLACEHOLDERS): Placed[] =>
  (text.match(pattern) ?? []).map(placeholder => ({place, placeholder}));

const inPairs = (place: string, text: string): Placed[] =>
  text.split('&').flatMap(pair => {
    const name = pair.slice(0, Math.max(0, pair.indexOf('=')));
    return inText(`${place} ${percentDecode(name)}`.trimEnd(), pair);
  });

function inUrl(url: string): Placed[] {
  if (!url.includes('__')) return [];
  const [, host = '', path = '', query = ''] = /\/\/([^/?]*)([^?]*)\??(.*)/s.exec(url) ?? [];
  return [
    ...inText('request host', host),
    ...inText('request path', path),
    ...inPairs('request query', query),
  ];
}

function inHeaders(place: string, {raw}: HeaderList): Placed[] {
  const found: Placed[] = [];
  for (let i = 1; i < raw.length; i += 2) {
    if (!/__|^basic /i.test(raw[i])) continue;
    for (const placeholder of placeholdersInHeader(raw[i]))
      found.push({place: `${place} ${raw[i - 1].toLowerCase()}`, placeholder});
  }
  return found;
}

function* inJson(place: string, shape: Shape, path: ShapePath): Generator<Placed> {
  const inPart = (text: string): Placed[] =>
    text.includes('__') ? inText(`${place} ${formatPath(path)}`.trimEnd(), text) : [];
  if (typeof shape === 'string') return yield* inPart(shape);
  for (const [step, part] of shape.entries()) {
    yield* inPart(String(step));
    yield* inJson(place, part, [...path, step]);
  }
}

function inBody(place: string, body: RecordedBody): Placed[] {
  if (!Buffer.isBuffer(body)) return [];
  if (body.includes('hcp') && looksBinary(body)) return inText(place, body.toString('latin1'), IN_BINARY);
  const text = body.includes('__') ? body.toString() : '';
  if (!hasPlaceholder(text)) return [];
  const shape = jsonShape(text);
  if (shape !== undefined) return [...inJson(place, shape, [])];
  return FORM.test(text) ? inPairs(place, text) : inText(place, text);
}

/** What can hold a credential, but for the URL. */
function partsOf({request, response, conversation = []}: Entry): [string, HeaderList | RecordedBody][] {
  return [
    ['request header', request.headers],
    ['request body', request.body],
    ['response status', Buffer.from(response.statusText, 'latin1')],
    ['response header', response.headers],
    ['response body', response.body],
    ['response trailer', response.trailers],
    ...conversation.map(({data}, i): [string, Buffer] => [`message ${i + 1}`, data]),
  ];
}

const inPart = (place: string, part: HeaderList | RecordedBody): Placed[] =>
  'raw' in part ? inHeaders(place, part) : inBody(place, part);

/** Where an entry has placeholders. Those in a large body, a gzip file or base64 do not show. */
export const placeholdersOf = (entry: Entry): Placed[] => [
  ...inUrl(entry.request.url),
  ...partsOf(entry).flatMap(([place, part]) => inPart(place, part)),
];

function added(before: Placed[], after: Placed[]): Placed[] {
  const idOf = ({place, placeholder}: Placed): string => `${place} ${placeholder}`;
  const old = new Set(before.map(idOf));
  return after.filter(placed => !old.has(idOf(placed)));
}

/** Where `clean` has placeholders that `entry` lacks. A body whose change does not show is named as a whole. */
export function newPlaceholdersOf(entry: Entry, clean: Entry): (Partial<Placed> & {place: string})[] {
  const oldParts = partsOf(entry);
  const inParts = partsOf(clean).flatMap(([place, part], i) => {
    const [, old] = oldParts[i];
    const found = added(inPart(place, old), inPart(place, part));
    const isUnseen = found.length === 0 && !('raw' in part) && !isSameBody(old as RecordedBody, part);
    return isUnseen ? [{place}] : found;
  });
  return [...added(inUrl(entry.request.url), inUrl(clean.request.url)), ...inParts];
}

const isSameBody = (one: RecordedBody, other: RecordedBody): boolean =>
  Buffer.isBuffer(one) && Buffer.isBuffer(other) ? one.equals(other) : one === other;
