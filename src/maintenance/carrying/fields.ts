import {jsonShape} from '../../message/json-shape';
import {asText, mediaTypeOf} from '../../message/media-type';
import type {Shape} from '../../message/shape';
import {percentDecode, splitQuery} from '../../message/url';
import {fromBytes} from '../../redaction';
import type {Answer} from './answer';

/** One value of an answer, unescaped. */
export interface Field {
  /** The same in another answer of that shape. It leaves out the positions in JSON lists. */
  place: string;
  name: string;
  value: string;
  /** The name of what holds it: an object, a list, or the step before it in a path. */
  holder?: string;
  /** The innermost item of a JSON list that it is part of. */
  item?: Shape;
  kind?: 'cookie' | 'link';
}

type Spot = Omit<Field, 'value'>;

const ISSUING_HEADER = /location$|^(link|etag|last-modified|authorization)$|^x-|id$|token|key|cursor/;
const LINK = /^(https?:\/\/[^/\s]+)?([/?]\S*)$/;
const TAG =
  /<([\w:.-]+)((?:\s+[\w:.-]+(?:\s*=\s*(?:"[^"]*"|'[^']*'|[^\s"'<>]+))?)*)\s*\/?>(?:<!\[CDATA\[(.*?)\]\]>|([^<]*))/g;
const ATTRIBUTE = /([\w:.-]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s"'<>]+))/g;
/** In a script, or in prose such as "Created order 7". */
const NAMED_IN_TEXT =
  /(?<![\w-])([\w-]{1,60})(?:["']?\s*[:=]\s*["']([^"'\s]+)["']|[:=#\s]+(?=[\w-]*\d|__)([\w-]+))/g;
const ENTITIES: Record<string, string> = {amp: '&', lt: '<', gt: '>', quot: '"', apos: "'"};

const fromUrl = (text: string): string => fromBytes(percentDecode(text));

const fromMarkup = (text: string): string =>
  text.replace(/&(?:#(\d{1,5}|x[\da-f]{1,4})|(\w+));/gi, (entity, code?: string, name = '') =>
    code ? String.fromCharCode(Number(`0${code}`)) : (ENTITIES[name as string] ?? entity),
  );

function* inPairs(pairs: string, {place, item}: Spot): Generator<Field> {
  for (const [name, value] of new URLSearchParams(pairs))
    yield {place: `${place}?${name}`, name, value, item};
}

/** The value, and the parts of it if it is a link. */
function* inValue(value: string, spot: Spot): Generator<Field> {
  const target = LINK.exec(value)?.[2];
  yield {...spot, value, kind: target ? 'link' : undefined};
  if (!target) return;
  const [path, query = ''] = splitQuery(target.replace('#', target.includes('?') ? '&' : '?'));
  const steps = path.split('/').map(fromUrl);
  for (let i = 1; i < steps.length; i++) {
    const name = /\d|^__/.test(steps[i]) || i === steps.length - 1 ? 'id' : '';
    yield {place: `${spot.place}/${i}`, name, value: steps[i], holder: steps[i - 1], item: spot.item};
  }
  yield* inPairs(query, spot);
}

function* inJson(shape: Shape, spot: Spot): Generator<Field> {
  if (Array.isArray(shape)) {
    for (const item of shape) yield* inJson(item, {...spot, place: `${spot.place}[]`, item});
  } else if (shape instanceof Map) {
    const holder = /^(data|result|node|edge|record|value|content|attribute)s?$/.test(spot.name)
      ? spot.holder
      : spot.name;
    for (const [name, part] of shape) {
      const isCallsOwn = name === 'id' && shape.has('jsonrpc');
      if (!isCallsOwn) yield* inJson(part, {place: `${spot.place}.${name}`, name, holder, item: spot.item});
    }
  } else if (shape !== 'null') {
    yield* inValue(shape.startsWith('"') ? (JSON.parse(shape) as string) : shape, spot);
  }
}

function* inText(text: string, place: string): Generator<Field> {
  for (const [, name, quoted, word] of text.matchAll(NAMED_IN_TEXT)) {
    const spot = {place: `${place} ${name}`, name};
    yield* inValue(quoted ?? word, quoted ? spot : {...spot, name: `${name} id`});
  }
}

function* inMarkup(text: string): Generator<Field> {
  for (const [, tag, spelt, data, between = ''] of text.matchAll(TAG)) {
    const attributes = new Map(
      [...spelt.matchAll(ATTRIBUTE)].map(([, name, ...values]) => [
        name,
        fromMarkup(values.slice(0, 3).join('')),
      ]),
    );
    const label = attributes.get('name');
    const place = `<${tag} ${label ?? ''}>`;
    for (const [name, value] of attributes) {
      const isLabelled = label && (name === 'value' || name === 'content');
      yield* inValue(value, {place: place + name, name: isLabelled ? label : name});
    }
    const content = (data ?? fromMarkup(between)).trim();
    if (/\s|=["']/.test(content)) yield* inText(content, place);
    else if (content) yield* inValue(content, {place, name: label ?? tag.replace(/.*:/, '')});
  }
}

function* inBody({body, headers}: Answer): Generator<Field> {
  const text = asText(body, headers)?.text.trim();
  if (!text) return;
  const whole = {place: 'body', name: 'id'};
  const json = jsonShape(text);
  if (json !== undefined) yield* inJson(json, typeof json === 'string' ? whole : {...whole, name: ''});
  else if (text.startsWith('<') || /(html|xml)$/.test(mediaTypeOf(headers))) yield* inMarkup(text);
  else if (/^[\w.-]+=[^\s=]\S*$/.test(text)) yield* inPairs(text, whole);
  else if (!/\s/.test(text)) yield* inValue(text, whole);
  else {
    for (const line of text.split('\n')) {
      const event = jsonShape(line.replace(/^data:/, ''));
      yield* event === undefined ? inText(line, 'line') : inJson(event, {place: 'line', name: ''});
    }
  }
}

function* inHeader(name: string, value: string): Generator<Field> {
  if (name === 'set-cookie') {
    const [, cookie, content] = /^\s*([^=;]*)=\s*"?([^;"]*)/.exec(value) ?? [];
    if (content) yield {place: `cookie ${cookie}`, name: cookie, value: content.trim(), kind: 'cookie'};
  } else if (name === 'link') {
    for (const [, link, parameters] of value.matchAll(/<([^>]*)>([^,]*)/g))
      yield* inValue(link, {place: `link${parameters}`, name});
  } else if (ISSUING_HEADER.test(name)) {
    yield* inValue(value.replace(/^(?:W\/)?"(.*)"$/, '$1'), {place: name, name});
  }
}

const known = new WeakMap<Answer, Field[]>();

/** Every value that a client could take from an answer. */
export function fieldsOf(answer: Answer): Field[] {
  let fields = known.get(answer);
  if (!fields) {
    const inHeaders = [...answer.headers].flatMap(([name, value]) => [
      ...inHeader(name.toLowerCase(), value),
    ]);
    known.set(answer, (fields = [...inHeaders, ...inBody(answer)].filter(({value}) => value !== '')));
  }
  return fields;
}
