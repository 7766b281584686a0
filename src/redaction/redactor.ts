import type {RecordedRequest} from '../har/entry';
import {type Body, piecesOf, type WholeBody} from '../message/body';
import {decodeWhole, encode} from '../message/codings';
import {correctLength, type HeaderList} from '../message/headers';
import {looksBinary, mediaTypeOf} from '../message/media-type';
import {type ProxyRequest, urlOf} from '../message/request';
import {readWhole} from '../message/spool';
import {BoundedCache} from '../support/bounded-cache';
import {lazy} from '../support/lazy';
import {type Edit, editBody, editBuffer, editHeaders, type Editor, editText, mergeEdits} from './edits';
import {Finders} from './finders';
import {CredentialNames, type RedactOptions} from './names';
import {Pass, type Tools} from './pass';
import {declaredPlaceholder, labelOf, meaningOf, PLACEHOLDERS, sentPlaceholder} from './placeholders';
import {valuesInPlaceOfPlaceholders} from './renewed-tokens';
import {SnapshotNames} from './snapshot-names';
import {type Form, fromBytes, toBytes, unescape} from './spellings';
import {placeholderGuards, Substitutions} from './substitutions';
import {isDistinctive, Vault} from './vault';

/** A request whose body is plain and whole. */
export type PlainRequest = Omit<RecordedRequest, 'body'> & {body: WholeBody};

export interface ResponseParts {
  statusText: string;
  headers: HeaderList;
  trailers: HeaderList;
  body: WholeBody;
  /** Gets the edits made to the body. */
  applied?: Edit[];
}

/** How to treat a body that is a gzip file. */
interface Unpacking {
  /** Content that is larger gives a `limit` error. */
  maxBodySize?: number;
  /** Called for a damaged file, whose content is not searched. */
  onUnreadable?: () => void;
}

/** Takes credentials out of what is stored or logged, and puts back those that this process knows. */
export class Redactor {
  readonly #tools: Tools;
  readonly #isCredentialHeader = new BoundedCache<string, boolean>(2000);
  readonly #hiddenHeaders = new BoundedCache<string, string>(4000);

  constructor(
    private readonly secrets: Record<string, string | undefined>,
    options: RedactOptions | false,
  ) {
    const names = new CredentialNames(options);
    this.#tools = {vault: new Vault(secrets), names, finders: new Finders(names)};
  }

  /** Rises whenever a secret becomes known. */
  get version(): number {
    return this.#tools.vault.version;
  }

  /** Rises whenever a stored request may have got another key. */
  get aliasCount(): number {
    return this.#tools.vault.aliasCount;
  }

  get hasFoundValues(): boolean {
    return !this.#tools.vault.hidingFound.isEmpty;
  }

  get knowsSecrets(): boolean {
    return !this.#tools.vault.revealing.isEmpty;
  }

  isCredentialHeader(name: string): boolean {
    return (
      this.#isCredentialHeader.get(name) ??
      this.#isCredentialHeader.set(name, this.#tools.names.isHeader(name))
    );
  }

  /** Learns the credentials in a request's headers, also of one that is replayed. */
  notice({raw}: HeaderList): void {
    for (let i = 0; i < raw.length; i += 2) {
      if (this.isCredentialHeader(raw[i])) this.requestHeader(raw[i].toLowerCase(), raw[i + 1]);
    }
  }

  requestHeader(name: string, value: string): string {
    const line = `${name}:${value}`;
    return (
      this.#hiddenHeaders.get(line) ??
      this.#hiddenHeaders.set(line, new Pass(this.#tools).header(name, value))
    );
  }

  /** For logs and messages. */
  maskUrl(url: string): string {
    return new Pass(this.#tools).url(url);
  }

  /** A request's method and URL, fit for a message. */
  label(request: ProxyRequest): string {
    return `${request.method} ${this.maskUrl(urlOf(request))}`;
  }

  maskText(text: string): string {
    return fromBytes(new Pass(this.#tools).text(toBytes(text)));
  }

  /** For a folder, which must keep its name whatever this run has seen and whichever word is the dummy. */
  maskName(name: string): string {
    const isLong = ({start, end}: Edit): boolean => end - start >= 12;
    return fromBytes(
      editText(toBytes(name), text =>
        mergeEdits([], this.#tools.vault.hidingDeclared.edits(text).filter(isLong)),
      ),
    );
  }

  /** A body that is not in memory is left as it is. */
  request<Request extends PlainRequest | RecordedRequest>(
    request: Request,
    pass = new Pass(this.#tools),
  ): Request {
    const {body} = request;
    const editor = Buffer.isBuffer(body) && body.length > 0 && editorFor(pass, request.headers, body);
    const redact = (): Request => ({
      ...request,
      headers: pass.headers(request.headers),
      url: pass.url(request.url),
      body: editor ? editBuffer(body, editor) : body,
    });
    const first = redact();
    const isClean = first.headers === request.headers && first.url === request.url && first.body === body;
    if (isClean) return request;
    const second = redact();
    if (second.body !== body) second.headers = correctLength(second.headers.clone(), second.body.length);
    return second;
  }

  /** Returns the request, and the way to redact its response. `place` names where the snapshot will stand. */
  async exchange(
    request: PlainRequest,
    unpacking?: Unpacking,
  ): Promise<[PlainRequest, (response: ResponseParts, place: string) => Promise<ResponseParts>]> {
    const pass = new Pass(this.#tools);
    let hidden = this.request(request, pass);
    if (!Buffer.isBuffer(request.body) || isGzip(request.body)) {
      const body = await hideBody(pass, request.headers, request.body, unpacking);
      hidden = this.request(
        {...request, body, headers: correctLength(request.headers.clone(), body.length)},
        pass,
      );
    }
    return [
      hidden,
      (response, place) => this.#response(response, new Pass(this.#tools, {request: pass, place}), unpacking),
    ];
  }

  async #response(response: ResponseParts, pass: Pass, unpacking?: Unpacking): Promise<ResponseParts> {
    let headers = pass.headers(response.headers);
    let trailers = pass.headers(response.trailers);
    const {version} = this;
    const body = await hideBody(pass, response.headers, response.body, unpacking, response.applied);
    // A value that one part names may stand unnamed in an earlier one.
    const isClean = headers === response.headers && trailers === response.trailers && body === response.body;
    if (!isClean || version !== this.version) {
      headers = pass.headers(response.headers);
      trailers = pass.headers(response.trailers);
    }
    return {statusText: pass.text(response.statusText), headers, trailers, body};
  }

  /**
   * Where a snapshot has a placeholder, its refresh has a secret too, even under a name that does not say so.
   * The new value takes the old one's placeholder, so a fresh token changes no file.
   */
  reusePlaceholders(
    old: {headers: HeaderList; body: unknown},
    fresh: {headers: HeaderList; body: unknown},
  ): void {
    const textOf = ({headers, body}: typeof old): string =>
      [...headers].map(([name, value]) => `${name.toLowerCase()}: ${value}\n`).join('') +
      (Buffer.isBuffer(body) ? body.toString('latin1') : '');
    const {vault} = this.#tools;
    for (const [value, placeholder] of valuesInPlaceOfPlaceholders(textOf(old), textOf(fresh))) {
      if (isDistinctive(value) && !vault.get(value))
        vault.add(value, {placeholder, provenance: 'issued', everywhere: true});
    }
  }

  /** From now on the placeholder stands for this value, which a backend has handed out in the place of its old one. */
  renew(placeholder: string, text: string): void {
    const {vault} = this.#tools;
    const value = toBytes(text);
    if (vault.get(value)) return vault.alias(value, placeholder);
    const everywhere = isDistinctive(value) && !value.includes(' ');
    vault.add(value, {placeholder, provenance: 'issued', everywhere});
  }

  /** How many bytes at the end of `tail` are the start of a known secret. */
  unfinishedSecretLength(tail: Buffer): number {
    return this.#tools.vault.unfinishedLength(tail.subarray(-8192).toString('latin1'));
  }

  /** Hides the values found in traffic so far, and looks for no new ones. */
  foundValuesEditor(isBinary: boolean): Editor {
    return text => {
      const guards = placeholderGuards(text);
      return mergeEdits(guards, this.#tools.vault.hidingFound.edits(text, isBinary)).filter(
        edit => !guards.includes(edit),
      );
    };
  }

  /** For the placeholder of a JWT's signature: the declared secret that it was made with, or its dummy. */
  secretThatSigned(placeholder: string): string | undefined {
    return this.#tools.vault.signerOf(meaningOf(placeholder).label ?? '');
  }

  /** Puts known values in place of their placeholders. */
  readonly reveal: Editor = text => mergeEdits([], this.#tools.vault.revealing.edits(text));

  revealHeaders(headers: HeaderList): HeaderList {
    return editHeaders(headers, (_name, value) => editText(value, this.reveal));
  }

  revealRequest(request: RecordedRequest): RecordedRequest {
    if (!this.knowsSecrets) return request;
    const body = Buffer.isBuffer(request.body) ? editBuffer(request.body, this.reveal) : request.body;
    const headers = correctLength(this.revealHeaders(request.headers).clone(), body.length);
    return {...request, url: editText(request.url, this.reveal), headers, body};
  }

  /**
   * A stored request may hold the placeholder of a value that only a later request names as a credential.
   * Learns that value from the same spot in `live`, if its hash fits.
   */
  recognize(stored: string, live: string): void {
    for (const {0: placeholder, index} of stored.matchAll(PLACEHOLDERS)) {
      const [, label, hash, form = ''] =
        /^__redacted_(\w+)_([\da-f]{8})(?:--(\w+))?__$/.exec(placeholder) ?? [];
      const before = stored.slice(Math.max(0, index - 10), index).replace(/^.*__/s, '');
      const start = live.indexOf(before) + before.length;
      if (!label || !before || start < before.length) continue;
      const after = stored[index + placeholder.length];
      const end = after === undefined ? live.length : live.indexOf(after, start);
      const value = unescape(live.slice(start, Math.max(start, end)), form as Form);
      if (!isDistinctive(value) || this.#tools.vault.get(value)) continue;
      const own = sentPlaceholder(labelOf(label), value);
      if (own.includes(hash))
        this.#tools.vault.add(value, {placeholder: own, provenance: 'sent', everywhere: true});
    }
  }

  /** The declared values that are no dummy such as "test", which also stands for itself. */
  readonly #distinctive = lazy(() => {
    const declared = Object.entries(this.secrets).flatMap(([name, value]) =>
      value && isDistinctive(value) ? {name, value} : [],
    );
    const hiding = new Substitutions();
    for (const {name, value} of declared) hiding.hide(toBytes(value), declaredPlaceholder(name));
    const values = declared.map(({value}) => value);
    return {hiding, names: new SnapshotNames(values, url => editText(url, this.knownValuesEditor(false)))};
  });

  get hasKnownValues(): boolean {
    return this.hasFoundValues || !this.#distinctive().hiding.isEmpty;
  }

  /** Hides the values that are secret wherever they stand, found or declared, and looks for no new ones. */
  knownValuesEditor(isBinary: boolean): Editor {
    return text => {
      const searches = [this.#distinctive().hiding, this.#tools.vault.hidingFound];
      const edits = Substitutions.editsOf(searches, text, isBinary);
      const guards = edits.length > 0 ? placeholderGuards(text) : [];
      return mergeEdits(guards, edits).filter(edit => !guards.includes(edit));
    };
  }

  /** Lets `maskMessage` tell whether the file's name holds a secret. `clean` is the URL without any, if that is known. */
  noteSnapshot(file: string, url: string, clean?: string): void {
    this.#distinctive().names.note(file, url, clean);
  }

  /** For text that may quote an old snapshot or its name. Unlike `maskText`, it learns nothing and spares dummies. */
  readonly maskMessage = (text: string): string => {
    if (!this.knowsSecrets) return text;
    const bytes = toBytes(this.#distinctive().names.mask(text));
    const pieces = editText(bytes, this.knownValuesEditor(false)).split('...');
    // A long value is shown by its start.
    const unclipped = (piece: string, i: number): string =>
      i === pieces.length - 1
        ? piece
        : piece.slice(0, piece.length - this.#tools.vault.unfinishedLength(piece));
    return fromBytes(pieces.map(unclipped).join('...'));
  };
}

/** A multipart body has binary parts, but also named fields. */
export const isBinaryBody = (headers: HeaderList, start: Buffer): boolean =>
  !mediaTypeOf(headers).startsWith('multipart/') &&
  !/charset=utf-16/i.test(headers.get('content-type') ?? '') &&
  looksBinary(start);

export const isGzip = (start: Buffer): boolean => start[0] === 0x1f && start[1] === 0x8b;

const editorFor = (pass: Pass, headers: HeaderList, start: Buffer): Editor =>
  pass.bodyEditor(mediaTypeOf(headers), isBinaryBody(headers, start));

async function startOf(body: Body): Promise<Buffer> {
  for await (const chunk of piecesOf(body)) return chunk;
  return Buffer.alloc(0);
}

async function hideBody(
  pass: Pass,
  headers: HeaderList,
  body: WholeBody,
  unpacking?: Unpacking,
  applied?: Edit[],
): Promise<WholeBody> {
  const start = Buffer.isBuffer(body) ? body : await startOf(body);
  if (isGzip(start))
    return editContent(body, content => editorFor(pass, headers, content), applied, unpacking);
  const isBinary = isBinaryBody(headers, start);
  if (isBinary && pass.knowsNothing) return body;
  return editBody(body, pass.bodyEditor(mediaTypeOf(headers), isBinary), applied);
}

/** Edits a body, or what it holds if it is a gzip file. The editor may depend on how the content starts. */
export async function editContent(
  body: WholeBody,
  editorOf: (start: Buffer) => Editor,
  applied?: Edit[],
  {maxBodySize, onUnreadable}: Unpacking = {},
): Promise<WholeBody> {
  const start = await startOf(body);
  // A file that was cut short can still be read up to there.
  const unpacked = isGzip(start) && (await decodeWhole(body, ['gzip'], {open: true, maxBodySize}));
  if (unpacked === undefined) onUnreadable?.();
  if (!unpacked) return editBody(body, editorOf(start), applied);
  const edited = await editBody(unpacked, editorOf(await startOf(unpacked)));
  return edited === unpacked ? body : readWhole(encode(edited, ['gzip']));
}
