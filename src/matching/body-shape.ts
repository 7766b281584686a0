import {isUtf8} from 'node:buffer';
import type {HeaderList} from '../message/headers';
import {jsonShape} from '../message/json-shape';
import {isJsonType, mediaTypeOf, parameterOf} from '../message/media-type';
import type {Shape} from '../message/shape';
import {percentDecode} from '../message/url';
import {fromBytes} from '../redaction';
import {listIn} from '../support/maps';
import type {FieldPaths} from './field-paths';
import {parseMultipart, type Part} from './multipart';

export type BodyKind = 'json' | 'form' | 'multipart' | 'bytes';

const DEEPEST_MULTIPART = 5;

/** `bytes` holds one byte to a character. A body that does not parse is matched by its bytes. */
export function bodyShape(
  bytes: string,
  headers: HeaderList,
  ignored: FieldPaths,
  depth = 0,
): [BodyKind, Shape] {
  const type = mediaTypeOf(headers);
  const isForm = type === 'application/x-www-form-urlencoded';
  // curl labels any body a form; and whoever names fields to ignore means this JSON, whatever its label.
  if (isJsonType(type) || (/^\s*[[{]/.test(bytes) && (isForm || !ignored.isEmpty))) {
    const buffer = Buffer.from(bytes, 'latin1');
    const json = isUtf8(buffer) ? jsonShape(buffer.toString()) : undefined;
    if (json !== undefined) return ['json', ignored.removeFrom(json)];
  } else if (isForm && bytes !== '') {
    return ['form', pairsShape(bytes, ignored)];
  } else if (type.startsWith('multipart/') && depth < DEEPEST_MULTIPART) {
    const boundary = parameterOf(headers.get('content-type'), 'boundary');
    const parts = boundary ? parseMultipart(bytes, boundary) : undefined;
    const shapeOf = (part: Part): Shape => partShape(part, ignored, depth + 1);
    if (parts && type !== 'multipart/form-data') return ['multipart', parts.map(shapeOf)];
    if (parts)
      return [
        'multipart',
        byName(
          parts.map(part => [fieldNameOf(part), shapeOf(part)]),
          ignored,
        ),
      ];
  }
  return ['bytes', bytes];
}

/** A query or a form. Values keep their spelling, as a backend that checks a signature sees it. */
export function pairsShape(text: string, ignored: FieldPaths): Map<string, Shape> {
  const pairs = text.split('&').map((pair): [string, Shape] => {
    const [spelt] = pair.split('=', 1);
    const name = fromBytes(percentDecode(spelt.replaceAll('+', ' ')));
    return [name, name === spelt && !name.includes('[]') ? pair.slice(spelt.length) : `&${pair}`];
  });
  return byName(pairs, ignored);
}

/** Order counts within one name, and among `list[][a]`, `list[][b]`, which build one list. */
function byName(fields: [string, Shape][], ignored: FieldPaths): Map<string, Shape> {
  const groups = new Map<string, Shape[]>();
  for (const [name, value] of fields) {
    const [group] = name.split('[]', 1);
    if (ignored.hasName(name) || ignored.hasName(group)) continue;
    listIn(groups, group).push(value);
  }
  return groups;
}

const fieldNameOf = ({headers}: Part): string =>
  fromBytes(parameterOf(headers.get('content-disposition'), 'name') ?? '');

function partShape({headers, content}: Part, ignored: FieldPaths, depth: number): Shape {
  const [kind, shape] = bodyShape(content, headers, ignored, depth);
  const part = new Map<string, Shape>([[kind === 'bytes' ? 'content' : kind, shape]]);
  for (const [name] of headers.filter(lowerCase => lowerCase !== 'content-length')) {
    const isNested = kind === 'multipart' && /^content-type$/i.test(name);
    part.set(`${name.toLowerCase()}:`, isNested ? mediaTypeOf(headers) : headers.get(name)!);
  }
  return part;
}
