import {isUtf8} from 'node:buffer';
import type {Entry, RecordedBody, RecordedRequest} from '../har/entry';
import {indentJson} from '../har/render';
import {endToEnd, type HeaderList} from '../message/headers';
import {jsonShape} from '../message/json-shape';
import {asText, isStreamType, mediaTypeOf} from '../message/media-type';
import {quoted} from '../support/shell-word';
import {formatSize} from '../support/units';
import type {Detail, Message} from './protocol';

const MOST_EVENTS = 1000;

function indented(text: string): string {
  const shape = jsonShape(text);
  return shape === undefined ? text : indentJson(shape);
}

function messageOf(line: string, {headers, body}: {headers: HeaderList; body: RecordedBody}): Message {
  const head = {line, headers: [...headers]};
  if (body.length === 0) return head;
  if (!Buffer.isBuffer(body)) return {...head, note: `${formatSize(body.length)}, kept in .bodies`};
  const type = mediaTypeOf(headers);
  if (/^image\/[\w+.-]+$/.test(type))
    return {...head, image: `data:${type};base64,${body.toString('base64')}`};
  const text = asText(body, headers)?.text;
  return text === undefined
    ? {...head, note: `${formatSize(body.length)} of binary data`}
    : {...head, text: indented(text)};
}

const asWord = (text: string): string => (/^[\w./:-]+$/.test(text) ? text : quoted(text));

/** Text that a terminal takes as it is pasted. */
function pastable(body: RecordedBody): string | undefined {
  const text = Buffer.isBuffer(body) && isUtf8(body) ? body.toString() : undefined;
  return text === undefined || /(?![\t\n\r])\p{Cc}/u.test(text) ? undefined : text;
}

/** For a POSIX shell. Any other body is left to a file. */
function commandsFor({method, url, headers, body}: RecordedRequest, lacksBody: boolean): Detail['commands'] {
  const sent = [...endToEnd(headers)]
    .filter(([name]) => !/^(host|content-length|accept-encoding)$/i.test(name))
    .map(([name, value]) => [name, pastable(Buffer.from(value, 'latin1')) ?? value]);
  const text = lacksBody ? undefined : pastable(body);
  const pick = (forText: string[], forFile: string[]): string[] =>
    text === undefined ? forFile : text === '' ? [] : [...forText, text];
  // Both tools would choose a type of their own.
  const noType = text !== '' && !headers.has('content-type') ? ['Content-Type:'] : [];
  const req = [
    'req',
    method,
    url,
    ...sent.map(([name, value]) => `${name}:${value}`),
    ...noType,
    ...pick(['--'], ['@body.bin']),
  ];
  const verb = method === 'HEAD' ? ['--head'] : ['-X', method];
  const curl = [
    'curl',
    '--globoff',
    '--path-as-is',
    ...verb,
    url,
    ...[...sent.map(([name, value]) => (value ? `${name}: ${value}` : `${name};`)), ...noType].flatMap(
      line => ['-H', line],
    ),
    ...pick(['--data-raw'], ['--data-binary', '@body.bin']),
  ];
  return {req: req.map(asWord).join(' '), curl: curl.map(asWord).join(' ')};
}

function eventsOf({conversation, response: {headers, body}}: Entry): Detail['events'] {
  if (conversation) {
    return conversation.map(({fromClient, at, data, binary, code}) => ({
      label: `${fromClient ? 'sent' : 'received'}, ${at} ms`,
      text: code
        ? `close ${code} ${data.toString()}`
        : binary
          ? `${formatSize(data.length)} of binary data`
          : indented(data.toString()),
    }));
  }
  const type = mediaTypeOf(headers);
  const text = isStreamType(type) && Buffer.isBuffer(body) ? asText(body, headers)?.text : undefined;
  return text
    ?.split(type === 'text/event-stream' ? /\r?\n\r?\n/ : /\r?\n/)
    .filter(Boolean)
    .map((event, i) => ({label: `event ${i + 1}`, text: event}));
}

export function detailOf(entry: Entry, lacksRequestBody = false): Detail {
  const {request, response} = entry;
  const events = eventsOf(entry)?.slice(-MOST_EVENTS);
  return {
    request: {
      ...messageOf(`${request.method} ${request.url}`, request),
      ...(lacksRequestBody && {note: 'The body was not read, or not kept.'}),
    },
    response: response.status
      ? messageOf(
          `${response.status} ${response.statusText}`,
          events ? {...response, body: Buffer.alloc(0)} : response,
        )
      : undefined,
    events,
    commands: commandsFor(request, lacksRequestBody),
  };
}

export const asLines = ({line, headers, text, note}: Message): string =>
  [line, ...headers.map(([name, value]) => `${name}: ${value}`), '', text ?? note ?? ''].join('\n');
