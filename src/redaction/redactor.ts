import type {Entry, RecordedRequest} from '../har/entry';
import {EMPTY, type WholeBody} from '../message/body';
import {correctLength, HeaderList} from '../message/headers';
import {type ProxyRequest, urlOf} from '../message/request';
import {BoundedCache} from '../support/bounded-cache';
import {editorFor, hideBody, isGzip, type Unpacking} from './bodies';
import {type Edit, editBuffer, editHeaders, type Editor, editText, mergeEdits} from './edits';
import {editEncodedTexts} from './encoded-texts';
import {Finders} from './finders';
import {GivenValues} from './given-values';
import {KnownValues} from './known-values';
import {longRunsIn} from './long-runs';
import {isDistinctive, isPreference} from './looks';
import {CredentialNames, type RedactOptions} from './names';
import {Pass, type Tools} from './pass';
import {meaningOf, PLACEHOLDERS, withoutSpelling} from './placeholders';
import {recognizeByHash} from './recognition';
import {type AnswerLike, textOfAnswer, valuesInPlaceOfPlaceholders} from './renewed-tokens';
import {placeholdersInHeader} from './sent-placeholders';
import {fromBytes, toBytes} from './spellings';
import {standInFor} from './stand-ins';
import {placeholderGuards} from './substitutions';
import {type Suspicion, suspicionsIn} from './suspicions';
import {Variables} from './variables';
import {Vault} from './vault';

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

/** Takes credentials out of what is stored or logged, and puts back those that this process knows. */
export class Redactor {
  readonly #tools: Tools;
  readonly #isCredentialHeader = new BoundedCache<string, boolean>(2000);
  readonly #hiddenHeaders = new BoundedCache<string, string>(4000);
  readonly #restatedHeaders = new BoundedCache<string, string>(4000);
  /** Empty for a line that needs none. */
  readonly #sketches = new BoundedCache<string, string>(4000);
  #hasSketches = false;

  readonly #variables: Variables;
  readonly #known: KnownValues;

  /** `generated` are the patterns of values that the program makes up. */
  constructor(
    secrets: Record<string, string | undefined>,
    options: RedactOptions | false,
    generated?: RegExp[],
  ) {
    const names = new CredentialNames(options, generated);
    const plainHeaders = new BoundedCache<string, number>(256 * 1024, (_version, line) => line.length);
    this.#tools = {
      vault: new Vault(secrets),
      names,
      finders: new Finders(names),
      given: new GivenValues(),
      plainHeaders,
    };
    this.#known = new KnownValues(this.#tools.vault, secrets);
    this.#variables = new Variables(process.env, names);
    this.readVariables();
  }

  /** Takes what the process's credential-like variables hold by now for declared secrets. */
  readVariables(): void {
    for (const [name, value] of this.#variables.changed()) this.#adopt(name, value);
  }

  #adopt(name: string, value: string): void {
    this.#tools.vault.adopt(name, value);
    this.#known.declare(value);
    this.#hiddenHeaders.clear();
    this.#sketches.clear();
  }

  /** A snapshot's secret that nobody has declared gets the value of its variable, which may be a dummy. */
  #fillFromVariables(placeholders: string[]): void {
    for (const placeholder of placeholders) {
      const {name} = meaningOf(placeholder);
      const variable =
        name && !this.#tools.vault.canReveal(withoutSpelling(placeholder)) && this.#variables.valueOf(name);
      if (variable) this.#adopt(...variable);
    }
  }

  /** For an answer as it is stored or replayed. What it shows openly is data, if a client sends it back. */
  noteAnswer(answer: AnswerLike): void {
    this.#tools.given.note(answer);
  }

  /** For a redacted entry, before its answer is noted. `madeUp` are its request's generated values. */
  suspicionsIn(entry: Entry, madeUp: string[] = []): Suspicion[] {
    const {names, given} = this.#tools;
    return names.enabled ? suspicionsIn(entry, names, given, madeUp) : [];
  }

  /** A stored request as it would be stored today, and the same with this process's values put back. */
  restate(stored: RecordedRequest): {hidden: RecordedRequest; revealed: RecordedRequest} {
    const texts = [
      stored.url,
      ...stored.headers.raw,
      Buffer.isBuffer(stored.body) && stored.body.includes('__secret_') ? stored.body.toString('latin1') : '',
    ];
    this.#fillFromVariables(
      texts.flatMap(text =>
        text.includes('__secret_') || text.startsWith('Basic ') ? placeholdersInHeader(text) : [],
      ),
    );
    const revealed = this.revealRequest(stored, true);
    const pass = new Pass(this.#tools);
    pass.isOfSnapshot = true;
    return {hidden: this.request(revealed, pass), revealed};
  }

  /** As `restate`, for the headers alone. Undefined if that has made a secret known, which may stand elsewhere too. */
  restateHeaders(headers: HeaderList): HeaderList | undefined {
    const {version} = this;
    const restated = editHeaders(headers, (name, value) => {
      if (name === 'content-length') return value;
      const line = `${version} ${name}:${value}`;
      const alone = (): RecordedRequest => ({
        method: '',
        url: '',
        httpVersion: '',
        headers: new HeaderList([name, value]),
        body: EMPTY,
      });
      return (
        this.#restatedHeaders.get(line) ??
        this.#restatedHeaders.set(line, this.restate(alone()).hidden.headers.raw[1])
      );
    });
    return version === this.version ? restated : undefined;
  }

  /** Rises whenever a secret becomes known. */
  get version(): number {
    return this.#tools.vault.version;
  }

  /** Rises whenever a stored request may have got another key. */
  get aliasCount(): number {
    return this.#tools.vault.aliasCount;
  }

  get knowsSecrets(): boolean {
    return !this.#tools.vault.isEmpty;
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
      if (this.isCredentialHeader(raw[i])) this.roughHeader(raw[i].toLowerCase(), raw[i + 1]);
    }
  }

  get hasSketches(): boolean {
    return this.#hasSketches;
  }

  /** See `Pass.sketch`. */
  sketchOfHeader(name: string, value: string): string | undefined {
    if (!this.isCredentialHeader(name)) return undefined;
    const line = `${name}:${value}`;
    const sketch =
      this.#sketches.get(line) ?? this.#sketches.set(line, new Pass(this.#tools).sketch(name, value) ?? '');
    this.#hasSketches ||= sketch !== '';
    return sketch || undefined;
  }

  /** Enough to see that a header holds a credential, and to tell this process's apart. */
  roughHeader(name: string, value: string): string {
    return this.sketchOfHeader(name, value) ?? this.requestHeader(name, value);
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
  reusePlaceholders(old: AnswerLike, fresh: AnswerLike): void {
    for (const [value, placeholder] of valuesInPlaceOfPlaceholders(textOfAnswer(old), textOfAnswer(fresh))) {
      if (isDistinctive(value) && !isPreference(value) && !this.#tools.vault.get(value))
        this.#tools.vault.add(value, {placeholder, provenance: 'issued', everywhere: true});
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
  readonly reveal: Editor = text => mergeEdits([], this.#tools.vault.revealIn(text));

  /** The same for an answer. Where a value is unknown and had a form, a stand-in of that form takes its place. */
  readonly revealToClient: Editor = (text, limit) => {
    const {vault} = this.#tools;
    const provide = (plain: string): string => {
      const placeholders = plain.includes('__') ? (plain.match(PLACEHOLDERS) ?? []).map(withoutSpelling) : [];
      this.#fillFromVariables(placeholders);
      for (const placeholder of placeholders) {
        const standIn = vault.canReveal(placeholder) ? undefined : standInFor(placeholder);
        if (standIn) vault.add(standIn, {placeholder, provenance: 'issued', everywhere: true});
      }
      return plain;
    };
    const inLines = editEncodedTexts(provide(text), longRunsIn(text), (bytes, isInLines) =>
      isInLines ? editText(provide(bytes), this.reveal) : provide(bytes),
    );
    return mergeEdits(inLines, this.reveal(text, limit));
  };

  /** `isHiddenAgain` spares the hash of a credential that would only get the same placeholder. */
  revealHeaders(headers: HeaderList, isHiddenAgain = false): HeaderList {
    const {vault} = this.#tools;
    return editHeaders(headers, (name, value) =>
      editText(value, text =>
        mergeEdits([], vault.revealIn(text, isHiddenAgain && this.isCredentialHeader(name))),
      ),
    );
  }

  revealRequest(request: RecordedRequest, isHiddenAgain = false): RecordedRequest {
    if (!this.knowsSecrets) return request;
    const body = Buffer.isBuffer(request.body) ? editBuffer(request.body, this.reveal) : request.body;
    const headers = correctLength(this.revealHeaders(request.headers, isHiddenAgain).clone(), body.length);
    return {...request, url: editText(request.url, this.reveal), headers, body};
  }

  /** A stored request may hold the placeholder of a value that only a later request names as a credential. */
  recognize(stored: string, live: string): void {
    recognizeByHash(this.#tools.vault, stored, live);
  }

  get hasKnownValues(): boolean {
    return !this.#known.isEmpty;
  }

  /** Hides the values that are secret wherever they stand, found or declared, and looks for no new ones. */
  knownValuesEditor(isBinary: boolean): Editor {
    return text => this.#known.edits(text, isBinary);
  }

  /** Lets `maskMessage` tell whether the file's name holds a secret. `clean` is the URL without any, if that is known. */
  noteSnapshot(file: string, url: string, clean?: string): void {
    this.#known.names.note(file, url, clean);
  }

  /** For text that may quote an old snapshot or its name. Unlike `maskText`, it learns nothing and spares dummies. */
  readonly maskMessage = (text: string): string => (this.knowsSecrets ? this.#known.mask(text) : text);
}
