import {once} from 'node:events';
import iconv from 'iconv-lite';
import {indentJson, withoutControls} from '../har/render';
import {type Body, EMPTY, piecesOf} from '../message/body';
import type {HeaderList} from '../message/headers';
import {jsonShape} from '../message/json-shape';
import {isJsonType, isStreamType, looksBinary, mediaTypeOf, parameterOf} from '../message/media-type';
import {formatSize} from '../support/units';
import {Failure, notice} from './failure';
import type {Flags} from './flags';

const DEFAULT_MAX_LENGTH = 156_160;
/** More JSON than this is shown as it comes. */
const LARGEST_INDENTED = 32 * 1024 * 1024;
const LARGEST_SENT_SHOWN = 4096;
const COLOURS = {bold: 1, green: 32, yellow: 33, magenta: 35, cyan: 36};
const JSON_TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*")(:)?|-?\d[\d.eE+-]*|true|false|null/g;

const paint = (stream: NodeJS.WriteStream, colour: keyof typeof COLOURS, text: string): string =>
  stream.isTTY && stream.hasColors() ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;

const colourJson = (text: string): string =>
  text.replace(JSON_TOKEN, (token, string?: string, colon?: string) => {
    if (string) return paint(process.stdout, colon ? 'cyan' : 'green', string) + (colon ?? '');
    return paint(process.stdout, /\d/.test(token) ? 'yellow' : 'magenta', token);
  });

async function write(bytes: Buffer): Promise<void> {
  if (!process.stdout.write(bytes)) await once(process.stdout, 'drain');
}

/** Heads go to stderr, and the body to stdout: fit for reading on a terminal, and exact anywhere else. */
export class Output {
  readonly #maxLength: number;

  /** `mask` hides the secrets that were filled in. */
  constructor(
    private readonly flags: Flags,
    private readonly mask: (text: string) => string,
  ) {
    for (const name of ['enc', 'term-enc', 'out-enc'] as const) {
      const encoding: string | undefined = flags[name];
      if (encoding !== undefined && !iconv.encodingExists(encoding))
        throw new Failure(`--${name}: the encoding "${flags[name]}" is not known`);
    }
    if (!/^\d+$/.test(flags['max-length'] ?? '0'))
      throw new Failure('--max-length takes a whole number, or 0 for no limit');
    this.#maxLength = Number(flags['max-length'] ?? DEFAULT_MAX_LENGTH) || Infinity;
  }

  #forTerminal(text: string): Buffer {
    return iconv.encode(text, (this.flags['term-enc'] ?? 'utf-8') as iconv.Encoding, {addBOM: false});
  }

  #aside(text: string): void {
    process.stderr.write(process.stderr.isTTY ? this.#forTerminal(text) : text);
  }

  head(firstLine: string, headers: HeaderList): void {
    if (this.flags.quiet) return;
    const safe = (bytes: string): string =>
      withoutControls(this.mask(Buffer.from(bytes, 'latin1').toString()));
    const lines = [...headers].map(
      ([name, value]) => `${paint(process.stderr, 'cyan', name)}: ${safe(value)}`,
    );
    this.#aside(`${[paint(process.stderr, 'bold', safe(firstLine)), ...lines].join('\n')}\n\n`);
  }

  /** Only on a terminal, and only what fits a glance. */
  sentBody(body: Body): void {
    if (
      this.flags.quiet ||
      !process.stderr.isTTY ||
      !Buffer.isBuffer(body) ||
      body.length === 0 ||
      body.length > LARGEST_SENT_SHOWN ||
      looksBinary(body)
    )
      return;
    const text = this.mask(body.toString());
    const shape = jsonShape(text);
    this.#aside(`${withoutControls(shape ? indentJson(shape) : text)}\n\n`);
  }

  async body(body: Body, headers: HeaderList): Promise<void> {
    const {enc, 'out-enc': outEncoding} = this.flags;
    const declared = enc ?? parameterOf(headers.get('content-type'), 'charset');
    const decoder = iconv.getDecoder(declared && iconv.encodingExists(declared) ? declared : 'utf-8');
    const isText = enc !== undefined || /^utf-?(16|32)/i.test(declared ?? '');
    if (process.stdout.isTTY) return this.#show(body, mediaTypeOf(headers), decoder, isText);
    const encoder = outEncoding ? iconv.getEncoder(outEncoding as iconv.Encoding) : undefined;
    let converts: boolean | undefined;
    for await (const chunk of piecesOf(body)) {
      converts ??= isText || !looksBinary(chunk);
      await write(encoder && converts ? encoder.write(decoder.write(chunk)) : chunk);
    }
    if (encoder && converts)
      await write(Buffer.concat([encoder.write(decoder.end() ?? ''), encoder.end() ?? EMPTY]));
  }

  async #show(
    body: Body,
    type: string,
    decoder: ReturnType<typeof iconv.getDecoder>,
    isText: boolean,
  ): Promise<void> {
    const {raw, json} = this.flags;
    let [shown, size, last] = [0, 0, '\n'];
    const print = async (text: string, colour = (plain: string): string => plain): Promise<void> => {
      const part = text.slice(0, Math.max(0, this.#maxLength - shown));
      shown += text.length;
      last = part.at(-1) ?? last;
      await write(this.#forTerminal(colour(withoutControls(part))));
    };
    let held = !raw && (json || (isJsonType(type) && !isStreamType(type))) ? '' : undefined;
    let isBinary = false;
    for await (const chunk of piecesOf(body)) {
      isBinary ||= size === 0 && !isText && looksBinary(chunk);
      size += chunk.length;
      if (isBinary) continue;
      const text = (held ?? '') + decoder.write(chunk);
      held = held !== undefined && text.length < LARGEST_INDENTED ? text : undefined;
      if (held === undefined) await print(text);
    }
    if (isBinary) return notice(`${formatSize(size)} of binary data not shown; send it to a file or a pipe`);
    const shape = held && jsonShape(held);
    await (shape ? print(indentJson(shape), colourJson) : print((held ?? '') + (decoder.end() ?? '')));
    if (last !== '\n') await write(this.#forTerminal('\n'));
    if (shown > this.#maxLength) notice(`cut after ${this.#maxLength} characters; --max-length 0 shows all`);
  }
}
