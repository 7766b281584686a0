import {isUtf8} from 'node:buffer';
import fs from 'node:fs';
import path from 'node:path';
import type * as MimeTypesModule from 'mime-types';
import {inCharset} from '../har/read';
import {StreamBody, type WholeBody} from '../message/body';
import {jsonShape} from '../message/json-shape';
import {mediaTypeOf} from '../message/media-type';
import {formatShape, type Shape} from '../message/shape';
import {readWhole} from '../message/spool';
import {percentEncode} from '../message/url';
import {isJson} from '../support/json';
import {lazyModule} from '../support/lazy';
import {clearTimeout, setTimeout} from '../support/timers';
import {clipboard} from './clipboard';
import type {Draft} from './draft';
import {Failure, notice, usingFile} from './failure';
import type {CommandLine} from './flags';
import {type Field, type Param, withField, withPairs} from './params';
import type {Profile} from './profiles';

const mimeTypesModule = lazyModule<typeof MimeTypesModule>('mime-types');

const OCTETS = 'application/octet-stream';
/** How long stdin may be silent before it counts as idle: a pipe that is meant to bring a body, and anything else. */
const STDIN_WAIT_MS = {expected: 5000, unlikely: 200};

export const typeOfExtension = (name: string): string | undefined =>
  mimeTypesModule().lookup(name) || undefined;

const typeOfText = (text: string): string =>
  /^\s*[[{]/.test(text) && isJson(text) ? 'application/json' : 'text/plain';

/** What was typed is converted. Files and stdin are in whatever encoding they are in. */
function typedBytes(text: string, charset: string | undefined): Buffer {
  const isConverted = charset !== undefined && !/^utf-?8$/i.test(charset);
  const bytes = inCharset(text, isConverted ? charset : undefined);
  // ASCII will do for a charset that only the backend knows.
  if (bytes || /^\p{ASCII}*$/u.test(text)) return bytes ?? Buffer.from(text);
  throw new Failure(`--charset: "${charset}" is not known, or lacks a character of the body`);
}

export const hasOwnBody = (params: Param[], {flags, raw}: CommandLine): boolean =>
  raw !== undefined || flags.paste === true || params.some(({kind}) => kind !== 'query' && kind !== 'header');

function fileBody(file: string): Promise<WholeBody> | WholeBody {
  return usingFile(file, name => {
    const stats = fs.statSync(name);
    if (stats.isDirectory()) throw new Error('it is a folder');
    fs.accessSync(name, fs.constants.R_OK);
    const chunks = {[Symbol.asyncIterator]: () => fs.createReadStream(name)[Symbol.asyncIterator]()};
    return stats.isFile() ? {...chunks, length: stats.size} : readWhole(chunks);
  });
}

async function stdinBody(isExpected: boolean): Promise<WholeBody | undefined> {
  const stats = fs.fstatSync(0);
  if (stats.isCharacterDevice()) return undefined;
  const waitsLong = stats.isFile() || (isExpected && stats.isFIFO());
  const speaks = await new Promise<boolean>(resolve => {
    const settle = (result: boolean): void => {
      clearTimeout(timer);
      process.stdin.removeAllListeners('readable');
      resolve(result);
    };
    const timer = setTimeout(settle, STDIN_WAIT_MS[waitsLong ? 'expected' : 'unlikely'], false);
    process.stdin.on('readable', () => settle(process.stdin.readableLength > 0));
  });
  if (speaks) return readWhole(process.stdin.iterator() as AsyncIterable<Buffer>);
  if (waitsLong && !process.stdin.readableEnded && stats.isFIFO())
    notice('sending no body, as nothing came on stdin; @- waits for it');
  return undefined;
}

/** Sets the draft's body from the parameters, and returns the type that it seems to have. */
export async function applyBody(
  draft: Draft,
  params: Param[],
  {flags, raw}: CommandLine,
  profile?: Profile,
): Promise<string | undefined> {
  const files = params.filter(param => param.kind === 'file');
  const edits = params.filter(param => param.kind === 'field' || param.kind === 'payload');
  const sources = files.length + Number(raw !== undefined) + Number(edits.length > 0 || flags.paste === true);
  if (sources > 1)
    throw new Failure(
      'the body can come from only one of: key=value and +payload (also over --paste), @file, and --',
    );
  const isExpected = Boolean(flags.txt || flags.bin || flags.type || /^(POST|PUT|PATCH)$/.test(draft.method));

  if (raw !== undefined || flags.paste) {
    const text = raw ?? clipboard().toString();
    draft.body = typedBytes(text, edits.length === 0 ? flags.charset : undefined);
    if (edits.length === 0) return typeOfText(text);
  } else if (files.length > 0) {
    const {name} = files[0];
    draft.body = await (name === '-' ? readWhole(new StreamBody(process.stdin)) : fileBody(name));
    return typeOfExtension(path.extname(name)) ?? OCTETS;
  } else if (edits.length === 0) {
    const piped =
      draft.isReplay || /^(GET|HEAD)$/.test(draft.method) || flags.diff?.startsWith('-')
        ? undefined
        : await stdinBody(isExpected);
    if (piped) draft.body = piped;
    return piped && OCTETS;
  }

  const base = draft.body;
  if (!Buffer.isBuffer(base)) throw new Failure('key=value cannot change a body of over 8 MiB');
  const fields = edits.flatMap(param =>
    param.kind === 'field' ? [param] : payloadFields(param.name, profile),
  );
  if (mediaTypeOf(draft.headers) === 'application/x-www-form-urlencoded') {
    const textOf = (value: Shape): string =>
      typeof value === 'string' && value.startsWith('"') ? (JSON.parse(value) as string) : formatShape(value);
    const escape = (text: string): string =>
      typedBytes(text, flags.charset)
        .toString('latin1')
        .replace(/[^]/g, byte =>
          byte < '\x80' ? percentEncode(byte) : `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
        );
    const pairs = fields.map(({name, value}) => ({name, value: textOf(value)}));
    draft.body = Buffer.from(withPairs(base.toString('latin1'), pairs, escape), 'latin1');
    return undefined;
  }
  const json = base.length > 0 && isUtf8(base) ? jsonShape(base.toString()) : undefined;
  if (base.length > 0 && typeof json !== 'object')
    throw new Failure(
      'key=value can only change a body that is a form, or JSON in UTF-8 with no repeated key',
    );
  const edited = fields.reduce<Shape | undefined>((shape, field) => withField(shape, field), json);
  draft.body = typedBytes(formatShape(edited ?? '{}'), flags.charset);
  return 'application/json';
}

function payloadFields(name: string, profile: Profile | undefined): Field[] {
  const payload = profile?.payloads.get(name);
  if (payload instanceof Map)
    return [...payload].map(([key, value]) => ({kind: 'field', name: key, steps: [key], value}));
  if (!profile) throw new Failure(`+${name} needs a URL that starts with a profile's name`);
  throw new Failure(
    `the profile has no payload ${name}; it has: ${[...profile.payloads.keys()].join(', ') || '(none)'}`,
  );
}
