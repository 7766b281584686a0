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
import {listIn} from '../../support/maps';
import {doubtAbout, isChance, mayBeChance, type Source} from './chance';
import {rpcIdEdits} from './rpc-ids';
import {otherNotations} from './times';
import type {GeneratedValue} from './value';

/** A body that is not in memory is left as it is. */
export type Translatable = Pick<RecordedRequest, 'url' | 'headers'> & {body: {length: number}};

/** These belong to the message itself, and equal a generated value only by chance. */
const OWN_HEADERS = /^(host|date|content-length)$/;

export function surroundingsOf(headers: HeaderList, start: Buffer): Surroundings {
  const type = mediaTypeOf(headers);
  if (isJsonType(type) || /^\s*[[{]|event-stream/.test(start.toString('latin1', 0, 16) + type)) return 'json';
  if (type === 'application/x-www-form-urlencoded') return 'form';
  return /(xml|html)$/.test(type) ? 'xml' : '';
}

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

function otherUuidForms(from: string, to: string): [string, string][] {
  if (!UUID.test(from)) return [];
  const formsOf = (id: string): string[] => [
    id.toLowerCase(),
    id.toUpperCase(),
    id.toLowerCase().replaceAll('-', ''),
  ];
  return formsOf(from).map((form, i) => [form, formsOf(to)[i]]);
}

const MISFIT =
  'has a binary answer with a generated value in it. The live value has another length, so the recorded one stays. Generate values of one length.';

/** Where a text stands. */
interface Place {
  where: Surroundings;
  isBinary?: boolean;
  header?: string;
}

/** Generated values, and those to put in their place. */
export class Translation {
  readonly #swaps = new Swaps();
  readonly #rpcIds = new Map<string, string>();
  readonly #mayBeChance = new Map<string, Source & {to: string}>();
  /** New values for whole headers, which may be too short to look for. */
  readonly headers = new Map<string, string>();

  get isEmpty(): boolean {
    return this.#swaps.isEmpty && this.#rpcIds.size + this.headers.size === 0;
  }

  add(
    {text, life, field, instants}: Pick<GeneratedValue, 'text' | 'life' | 'field' | 'instants'>,
    to: string,
  ): void {
    if (life === 'rpc id') {
      if (text === to) this.#rpcIds.delete(text);
      else this.#rpcIds.set(text, to);
    } else if (life === 'lasting' || isTelling(text)) {
      const isTime = life !== 'lasting' && instants !== undefined;
      for (const [from, into] of [...(isTime ? otherNotations : otherUuidForms)(text, to), [text, to]])
        this.#swaps.set(from, into, {field, isPlainOnly: isTime});
      if (!isTime && !mayBeChance(text)) return;
      const earlier = this.#mayBeChance.get(text);
      const isAmbiguous = earlier && (earlier.isAmbiguous || earlier.to !== to);
      this.#mayBeChance.set(text, {isTime, field, to, isAmbiguous});
    }
  }

  sourceOf(found: string): Source | undefined {
    return this.#mayBeChance.get(found);
  }

  edits(text: string, {where, isBinary, header}: Place): Edit[] {
    const isMeant = (edit: Edit): boolean => {
      const source = this.sourceOf(text.slice(edit.start, edit.end));
      return !source || !isChance(text, edit, source, header);
    };
    return mergeEdits(
      isBinary ? [] : rpcIdEdits(text, this.#rpcIds),
      this.#swaps.edits(text, where, isBinary).filter(isMeant),
    );
  }
}

/** Applies translations to one message, whose headers are given. Of two values in one place, the longer counts, then the first. */
export class Translator {
  constructor(
    private readonly translations: Translation[],
    private readonly own: HeaderList,
    /** Gets the end of a sentence that starts with the request. */
    private readonly onDoubt?: (warning: string) => void,
  ) {}

  header(name: string, value: string): string {
    if (OWN_HEADERS.test(name)) return value;
    const whole = this.translations[0].headers.get(name);
    if (whole !== undefined) return whole;
    const isUrl = /location$|^(link|referer|destination)$|copy-source$/.test(name);
    return editText(value, text => this.#edits(text, {where: isUrl ? 'url' : '', header: name}));
  }

  headers(headers = this.own): HeaderList {
    return editHeaders(headers, (name, value) => this.header(name, value));
  }

  body(start: Buffer): Editor {
    const where = surroundingsOf(this.own, start);
    if (!isBinaryBody(this.own, start)) return text => this.#checked(text, this.#edits(text, {where}));
    return text => {
      const edits = this.#edits(text, {where: '', isBinary: true});
      if (
        this.onDoubt &&
        this.#edits(text, {where: ''}).some(
          ({start: at, run}) => !run && !edits.some(edit => edit.start === at),
        )
      )
        this.onDoubt(MISFIT);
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
      this.#edits(text, {where: 'url'}).filter(({start}) => start > pathStart),
    );
    const headers = this.headers();
    return {
      ...request,
      url,
      body,
      headers: body === request.body ? headers : correctLength(headers.clone(), body.length),
    };
  }

  #checked(text: string, edits: Edit[]): Edit[] {
    if (!this.onDoubt) return edits;
    const byValue = new Map<string, Edit[]>();
    for (const edit of edits) {
      const found = text.slice(edit.start, edit.end);
      listIn(byValue, found).push(edit);
    }
    for (const [found, places] of byValue) {
      const source = this.translations.map(one => one.sourceOf(found)).find(Boolean);
      const doubt = source && doubtAbout(text, places, source);
      if (doubt) this.onDoubt(doubt);
    }
    return edits;
  }

  #edits(text: string, place: Place): Edit[] {
    return mergeEdits(
      [],
      this.translations.flatMap(one => one.edits(text, place)),
    );
  }
}
