import {hash} from 'node:crypto';
import type {HeaderList} from '../message/headers';
import {jsonShape} from '../message/json-shape';
import {asText} from '../message/media-type';
import type {Shape} from '../message/shape';
import type {Entry, RecordedBody} from './entry';

/** Every number keeps its digits, which `JSON.stringify` would not ensure. */
export function indentJson(shape: Shape, indent = ''): string {
  if (typeof shape === 'string') return shape;
  const inner = `${indent}  `;
  const [open, close] = Array.isArray(shape) ? '[]' : '{}';
  const lines = Array.isArray(shape)
    ? shape.map(item => indentJson(item, inner))
    : [...shape].map(([name, value]) => `${JSON.stringify(name)}: ${indentJson(value, inner)}`);
  return lines.length === 0
    ? open + close
    : `${open}\n${inner}${lines.join(`,\n${inner}`)}\n${indent}${close}`;
}

/** Keeps recorded text from steering a terminal. */
export const withoutControls = (text: string): string =>
  text.replace(
    /(?![\t\n]|\r\n)\p{Cc}/gu,
    control => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );

function renderBody(body: RecordedBody, headers: HeaderList): string {
  if (!Buffer.isBuffer(body)) return `(${body.length} bytes, ${body.digest})`;
  const text = asText(body, headers)?.text;
  if (text === undefined) return `(${body.length} bytes, sha256-${hash('sha256', body, 'base64')})`;
  const json = jsonShape(text);
  return json === undefined ? text.replace(/\r?\n$/, '') : indentJson(json);
}

/** An entry as a person reads it, a line to each header and JSON field. `shows` picks headers by lower-cased name. */
export function renderEntry(entry: Entry, shows: (name: string) => boolean, notes: string[] = []): string {
  const {request, response, conversation = []} = entry;
  const lines = (headers: HeaderList): string[] =>
    Array.from(headers.filter(shows), ([name, value]) => `${name}: ${value}`);
  const message = ({headers, body}: {headers: HeaderList; body: RecordedBody}): string[] => [
    ...lines(headers),
    ...(body.length > 0 ? ['', renderBody(body, headers)] : []),
  ];
  const all = [
    `${request.method} ${request.url}`,
    ...notes,
    ...message(request),
    '',
    `${response.status} ${response.statusText}`.trim(),
    ...message(response),
    ...(response.open ? ['(stays open)'] : []),
    ...lines(response.trailers),
    ...conversation.map(
      ({fromClient, code, data}) =>
        `${fromClient ? '>' : '<'} ${code ? `close ${code} ` : ''}${renderBody(data, response.headers)}`,
    ),
  ];
  return `${withoutControls(all.join('\n'))}\n`;
}
