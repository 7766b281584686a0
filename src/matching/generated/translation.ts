import type {RecordedRequest} from '../../har/entry';
import {correctLength, type HeaderList} from '../../message/headers';
import {isJsonType, mediaTypeOf} from '../../message/media-type';
import {
  type Edit,
  editBuffer,
  editHeaders,
  type Editor,
  editText,
  isBinaryBody,
  isTelling,
  mergeEdits,
  type Surroundings,
  Swaps,
} from '../../redaction';
import {rpcIdEdits} from './rpc-ids';
import type {GeneratedValue} from './value';

/** A body that is not in memory is left as it is. */
export type Translatable = Pick<RecordedRequest, 'url' | 'headers'> & {body: {length: number}};

/** These belong to the message itself, and equal a generated value only by chance. */
const OWN_HEADERS = /^(host|date|content-length)$/;

function surroundingsOf(headers: HeaderList, start: Buffer): Surroundings {
  const type = mediaTypeOf(headers);
  if (isJsonType(type) || /^\s*[[{]|event-stream/.test(start.toString('latin1', 0, 16) + type)) return 'json';
  if (type === 'application/x-www-form-urlencoded') return 'form';
  return /(xml|html)$/.test(type) ? 'xml' : '';
}

/** Generated values, and those to put in their place. */
export class Translation {
  readonly #swaps = new Swaps();
  readonly #rpcIds = new Map<string, string>();
  /** New values for whole headers, which may be too short to look for. */
  readonly headers = new Map<string, string>();

  get isEmpty(): boolean {
    return this.#swaps.isEmpty && this.#rpcIds.size + this.headers.size === 0;
  }

  add({text, life, field}: Pick<GeneratedValue, 'text' | 'life' | 'field'>, to: string): void {
    if (life === 'rpc id') {
      if (text === to) this.#rpcIds.delete(text);
      else this.#rpcIds.set(text, to);
    } else if (life === 'lasting' || isTelling(text)) {
      this.#swaps.set(text, to, {field, isPlainOnly: life === 'time'});
    }
  }

  edits(text: string, where: Surroundings, isBinary = false): Edit[] {
    return mergeEdits(
      isBinary ? [] : rpcIdEdits(text, this.#rpcIds),
      this.#swaps.edits(text, where, isBinary),
    );
  }
}

/** Applies translations to one message, whose headers are given. Where they disagree, the first has its way. */
export class Translator {
  constructor(
    private readonly translations: Translation[],
    private readonly own: HeaderList,
    /** Binary data holds a value that cannot be swapped, as the other has another length. */
    private readonly onMisfit?: () => void,
  ) {}

  header(name: string, value: string): string {
    if (OWN_HEADERS.test(name)) return value;
    const whole = this.translations[0].headers.get(name);
    if (whole !== undefined) return whole;
    const isUrl = /location$|^(link|referer|destination)$|copy-source$/.test(name);
    return editText(value, text => this.#edits(text, isUrl ? 'url' : ''));
  }

  headers(headers = this.own): HeaderList {
    return editHeaders(headers, (name, value) => this.header(name, value));
  }

  body(start: Buffer): Editor {
    const where = surroundingsOf(this.own, start);
    if (!isBinaryBody(this.own, start)) return text => this.#edits(text, where);
    return text => {
      const edits = this.#edits(text, '', true);
      if (
        this.onMisfit &&
        this.#edits(text, '').some(({start: at, run}) => !run && !edits.some(edit => edit.start === at))
      )
        this.onMisfit();
      return edits;
    };
  }

  buffer(body: Buffer): Buffer {
    return editBuffer(body, this.body(body));
  }

  request<Request extends Translatable>(request: Request): Request {
    const body = Buffer.isBuffer(request.body) ? this.buffer(request.body) : request.body;
    const pathStart = request.url.indexOf('/', 'https://'.length);
    const url = editText(request.url, text =>
      this.#edits(text, 'url').filter(({start}) => start > pathStart),
    );
    const headers = this.headers();
    return {
      ...request,
      url,
      body,
      headers: body === request.body ? headers : correctLength(headers.clone(), body.length),
    };
  }

  #edits(text: string, where: Surroundings, isBinary = false): Edit[] {
    return this.translations.reduce<Edit[]>(
      (edits, one) => mergeEdits(edits, one.edits(text, where, isBinary)),
      [],
    );
  }
}
