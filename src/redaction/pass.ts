import type {HeaderList} from '../message/headers';
import type {BoundedCache} from '../support/bounded-cache';
import {applyEdits, type Edit, editHeaders, type Editor, mergeEdits} from './edits';
import {editEncodedTexts} from './encoded-texts';
import {type Finders, UNNAMED_JWT} from './finders';
import type {Finding, Side} from './finding';
import type {GivenValues} from './given-values';
import {longRunsIn} from './long-runs';
import {isDistinctive, isPreference, randomLength} from './looks';
import {VERIFIER} from './name-rule';
import type {CredentialNames} from './names';
import {SHORTEST_NEEDLE} from './needles';
import {
  isPasswordLabel,
  isPlaceholder,
  issuedPlaceholder,
  labelOf,
  needsSlowHash,
  PLACEHOLDERS,
  RANDOM,
  sentPlaceholder,
  sketchedPlaceholder,
  verifierPlaceholder,
  withForm,
} from './placeholders';
import {restoringEdits, withStoredTokens} from './reissued-tokens';
import {escape, spellingNameOf, unescape} from './spellings';
import {formOf} from './stand-ins';
import {placeholderGuards, Substitutions, WHOLE_WORD_BELOW} from './substitutions';
import type {Known, Vault} from './vault';

export interface Tools {
  vault: Vault;
  names: CredentialNames;
  finders: Finders;
  given: GivenValues;
  /** The lines that held nothing, each with the vault's version then. Most come again in every message. */
  plainHeaders: BoundedCache<string, number>;
}

const JWT_CLAIMS = /^eyJ[\w-]+\.[\w-]+\.(?=[\w-]+$)/;
const LONGEST_DUMMY_WORD = 12;
/** In other binary data, such as an archive, a change would break a checksum. */
const MESSAGE_TYPES = /grpc|proto|msgpack|cbor|thrift/;
const LARGEST_UNTYPED_MESSAGE = 4096;
const URL_HEADERS = new Set(['location', 'content-location', 'referer']);

type Traits = Partial<Finding> & {isSignature?: boolean};

/** `-----BEGIN` in base64. */
const ENCODED_PEM = 'LS0tLS1CRUdJT';

export const mayHoldMessage = (mediaType: string, length: number): boolean =>
  MESSAGE_TYPES.test(mediaType) ||
  (mediaType === 'application/octet-stream' && length <= LARGEST_UNTYPED_MESSAGE);

/**
 * The redaction of one message. Go over its parts twice, as a value that one part names may stand,
 * unnamed, in another.
 */
export class Pass {
  /** Values too common to look for everywhere. The answer to the request that held them is searched. */
  readonly commonValues = new Map<string, string>();
  readonly #echoes = new Substitutions();
  /** A request's parts as they came. */
  readonly #seen = new Set<string>();
  readonly #issued = new Map<string, string>();

  /** It goes over a stored request, and cannot tell what the run that sent it had been given. */
  isOfSnapshot = false;

  /** Only while it sketches: whether it has put a hash off. */
  #sketching?: {hasPutOff: boolean};

  /** For a response, `answering` gives the request's pass, and a name for the snapshot's place. */
  constructor(
    private readonly tools: Tools,
    private readonly answering?: {request: Pass; place: string},
  ) {
    for (const [value, placeholder] of answering?.request.commonValues ?? [])
      this.#echoes.hide(value, placeholder);
  }

  get knowsNothing(): boolean {
    return this.#searches.every(search => search.isEmpty);
  }

  get #side(): Side {
    return this.answering ? 'response' : 'request';
  }

  get #searches(): Substitutions[] {
    const {hidingDeclared, hidingFound} = this.tools.vault;
    return this.#sketching ? [hidingDeclared] : [hidingDeclared, hidingFound, this.#echoes];
  }

  url(url: string): string {
    const hostEnd = url.indexOf('/', url.indexOf('//') + 2);
    const hostStart = url.lastIndexOf('@', hostEnd);
    const {finders, names} = this.tools;
    const pathEnd = url.includes('?') ? url.indexOf('?') : url.length;
    const isKept = ({start}: Finding): boolean =>
      start > hostEnd && start < pathEnd && names.isKeptPath(url.slice(hostEnd));
    const edits = this.#edits(
      url,
      finders.inUrl(url, this.#side).filter(one => !isKept(one)),
    );
    if (edits.length === 0) return url;
    // A dummy such as "test" must not change the host.
    return applyEdits(
      url,
      edits.filter(({start, end}) => end <= hostStart || start >= hostEnd || end - start >= WHOLE_WORD_BELOW),
    );
  }

  text(text: string): string {
    return applyEdits(text, this.#edits(text, this.tools.finders.inText(text, this.#side)));
  }

  headers(headers: HeaderList): HeaderList {
    return editHeaders(headers, (name, value) => this.header(name, value));
  }

  header(name: string, value: string): string {
    const {vault, plainHeaders} = this.tools;
    const line = `${this.#side} ${name}: ${value}`;
    if (this.#echoes.isEmpty && plainHeaders.get(line) === vault.version) {
      if (!this.answering) this.#seen.add(value);
      return value;
    }
    const hidden = this.#searchHeader(name, value);
    if (hidden === value) plainHeaders.set(line, vault.version);
    return hidden;
  }

  /**
   * As `header`, but with a serial number in the place of each slow hash, so it must not outlive this process.
   * Undefined if no hash would be slow.
   */
  sketch(name: string, value: string): string | undefined {
    const sketching = (this.#sketching = {hasPutOff: false});
    const hidden = this.#searchHeader(name, value);
    return sketching.hasPutOff ? hidden : undefined;
  }

  #searchHeader(name: string, value: string): string {
    const {names, finders} = this.tools;
    const hide = (findings: Finding[]): string => applyEdits(value, this.#edits(value, findings));
    if (name === 'content-length' || name === 'content-encoding') return value;
    if (name === 'host') return this.url(`//${value}/`).slice(2, -1);
    if (names.isKept(name)) return applyEdits(value, this.#edits(value, [], []));
    if (URL_HEADERS.has(name)) return hide(finders.inUrl(value, this.#side));
    if (!names.isHeader(name))
      return hide([...finders.inOtherHeader(name, value, this.#side), ...finders.inText(value, this.#side)]);
    if (name === 'cookie') return hide([...finders.inCookie(value), ...finders.byForm(value)]);
    if (name === 'set-cookie') return hide([...finders.inSetCookie(value), ...finders.byForm(value)]);

    const [scheme = ''] = name.endsWith('authorization') ? (/^[\w-]+ +(?=\S)/.exec(value) ?? []) : [];
    const token = value.slice(scheme.length);
    const hidden =
      this.#basic(scheme, token) ?? hide([{name, start: scheme.length, end: value.length, form: ''}]);
    const whole = this.tools.vault.get(value);
    return whole?.provenance === 'declared' ? whole.placeholder : hidden;
  }

  /** `isBinary` data keeps its length. */
  bodyEditor(mediaType: string, isBinary: boolean): Editor {
    return (text, limit) => {
      const {finders} = this.tools;
      if (isBinary) {
        // Only a known value can be masked, and this makes them known.
        if (mayHoldMessage(mediaType, text.length)) this.#edits(text, finders.byForm(text), []);
        return mergeEdits([], this.#knownValues(text, true));
      }
      const runs = longRunsIn(text);
      const findings = finders.inBody(text, mediaType, this.#side, runs);
      // A large body is seen in windows, and base64 can be written again only if it is seen to its end.
      const whole =
        limit < text.length ? runs.filter(([start, end]) => start < limit && end < text.length - 100) : runs;
      return this.#edits(
        text,
        findings.filter(({start}) => start < limit),
        whole,
      );
    };
  }

  /** What stands in base64 is searched as a body of its own. */
  #encodedEdits(text: string, runs: [number, number][], findings: Finding[]): Edit[] {
    const {finders, names} = this.tools;
    if (runs.length === 0 || !names.enabled) return [];
    const isNamed = ([from, to]: [number, number]): boolean =>
      findings.some(({start, end}) => start < to && from < end && !text.startsWith(ENCODED_PEM, start));
    return editEncodedTexts(
      text,
      findings.length > 50 ? runs : runs.filter(run => !isNamed(run)),
      (bytes, isInLines) => {
        const inner = finders.inBody(bytes, '', this.#side);
        if (inner.length === 0 && !isInLines && !bytes.includes(ENCODED_PEM)) return bytes;
        return applyEdits(bytes, this.#edits(bytes, inner, bytes.length < text.length ? undefined : []));
      },
    );
  }

  #edits(text: string, all: Finding[], runs = longRunsIn(text)): Edit[] {
    const encoded = this.#encodedEdits(text, runs, all);
    // Within its base64, a key keeps a form that a client can parse.
    const isReplaced = ({start}: Finding): boolean =>
      text.startsWith(ENCODED_PEM, start) && encoded.some(edit => edit.start === start);
    const echoes = this.answering && all.some(({isNew}) => isNew) ? this.#knownValues(text, false) : [];
    const isEcho = ({start, end, isNew}: Finding): boolean =>
      isNew === true &&
      echoes.some(edit => (edit.start <= start || edit.run) && edit.start < end && edit.end >= end);
    const findings = all
      .filter(one => !isReplaced(one) && !isEcho(one))
      .map(one => this.#withoutLastBreak(text, one));
    if (!this.answering && text.length < 65536) this.#seen.add(text);
    const restored = restoringEdits(text).map(edit => ({...edit, text: this.#withoutKnown(edit.text)}));
    if (findings.length + encoded.length === 0 && this.knowsNothing) return restored;
    const spans = findings.filter(({start, end}) => end > start).map(finding => ({...finding, text: ''}));
    const named = (mergeEdits(spans, []) as typeof spans).map(finding => {
      const {name, start, end, form, bare, isNew} = finding;
      const raw = text.slice(start, end);
      // Clients send a base64 key's "+" unescaped, so the raw spelling may be the value itself.
      const value = this.tools.vault.get(raw) ? raw : unescape(raw, form);
      const isQuick = isNew && !this.answering && value.length < 32 && randomLength(value) >= 16;
      const label = labelOf(bare ? `${name} number` : name) + (isQuick ? RANDOM : '');
      const hidden = this.#hide(label, value, finding);
      // A sign-up form repeats its password under any name.
      if (isPasswordLabel(label) && value.length >= WHOLE_WORD_BELOW && this.commonValues.has(value))
        this.#echoes.hide(value, hidden);
      if (hidden === value) return {start, end, text: raw};
      if (bare) return {start, end, text: `"${isPlaceholder(hidden) ? withForm(hidden, 'number') : hidden}"`};
      if (raw === value) return {start, end, text: hidden};
      return {
        start,
        end,
        text: isPlaceholder(hidden)
          ? withForm(hidden, spellingNameOf(value, form, raw))
          : escape(hidden, form),
      };
    });
    const edits = mergeEdits(
      mergeEdits(mergeEdits(named, [...restored, ...placeholderGuards(text)]), encoded),
      this.#knownValues(text, false),
    );
    return edits.filter(edit => edit.text !== text.slice(edit.start, edit.end));
  }

  /** A key is the same key under any name. Only for one that a client brings did the first release hash the break too. */
  #withoutLastBreak(text: string, finding: Finding): Finding {
    const {start, end, form} = finding;
    if (!text.startsWith('-----BEGIN', start)) return finding;
    const raw = text.slice(start, end);
    const key = raw.slice(0, raw.lastIndexOf('-----') + '-----'.length);
    const isKnown = (spelt: string): boolean => this.tools.vault.get(unescape(spelt, form)) !== undefined;
    const isPem = key.includes('-----END') && raw.length - key.length <= 8;
    return isPem && !isKnown(raw) && (this.answering || isKnown(key))
      ? {...finding, end: start + key.length}
      : finding;
  }

  #knownValues(text: string, keepLength: boolean): Edit[] {
    return Substitutions.editsOf(this.#searches, text, keepLength);
  }

  /** The user name stays, unless it is itself the key. */
  #basic(scheme: string, token: string): string | undefined {
    if (!/^basic/i.test(scheme) || this.tools.vault.get(token)?.provenance === 'declared') return undefined;
    const [, user, password] = /^([^:]*):(.*)$/s.exec(Buffer.from(token, 'base64').toString('latin1')) ?? [];
    if (user === undefined || isPlaceholder(token)) return undefined;
    const userIsKey =
      password.length < 2 || (user.length >= 16 && !user.includes('@')) || this.tools.vault.get(user);
    const pair = `${userIsKey ? this.#hide('user', user) : user}:${this.#hide('password', password)}`;
    const hidden = Buffer.from(pair, 'latin1').toString('base64');
    // The pair may be too short to be looked for in parts, but its echo is not.
    if (hidden !== token && !this.tools.vault.get(password)?.everywhere) {
      this.#hide('basic_password', token);
    }
    return scheme + hidden;
  }

  /** What stands in for `value`, which becomes known. */
  #hide(label: string, given: string, {likelyData, hint, isSignature}: Traits = {}): string {
    const {vault} = this.tools;
    const value = withStoredTokens(given);
    if (value === '') return value;
    // A replay may have put secrets back into a JWT's claims.
    if (isPlaceholder(value.trimEnd()))
      return value.startsWith('eyJ') ? this.#hideInClaims(label, value) : value;
    const known = vault.get(value);
    const rest = known?.provenance === 'declared' ? known.placeholder : this.#withoutDeclared(value);
    // A dummy such as "test" may also be, or be part of, a value that was recorded undeclared.
    const mayHoldDummy =
      rest !== value && value.length - rest.replace(PLACEHOLDERS, '').length <= LONGEST_DUMMY_WORD;
    if ((mayHoldDummy || known?.isAmbient) && !this.answering) vault.aliasByHash(value, label);
    if (known?.provenance === 'declared') return rest;

    const claims = JWT_CLAIMS.exec(value)?.[0] ?? '';
    // Without its signature a JWT opens nothing, and clients read its claims.
    if (claims)
      return (
        this.#hideInClaims(label, claims) +
        this.#hide(
          this.answering ? label + vault.signerSuffixOf(value) : 'signature',
          value.slice(claims.length),
          {isSignature: true},
        )
      );
    if (label === VERIFIER) {
      vault.add(value, {placeholder: verifierPlaceholder(value), provenance: 'sent', everywhere: false});
      this.commonValues.set(value, verifierPlaceholder(value));
      return verifierPlaceholder(value);
    }
    const isEcho =
      !known &&
      isDistinctive(value) &&
      [...(this.answering ? this.answering.request.#seen : [])].some(text => text.includes(value));
    if (this.answering && !isEcho) return this.#issue(label, value, known, {likelyData, isSignature});
    if (known?.provenance === 'issued' && (known.everywhere || !isPasswordLabel(label)))
      return known.placeholder;

    // Hashed without the declared values in it, so that their dummies give the same hash.
    if (rest !== value && !isPasswordLabel(label) && !/[\w+/-]{12}/.test(rest.replace(PLACEHOLDERS, ' ')))
      return rest;
    const isData =
      (label === 'cookie' && isPreference(value)) ||
      (hint !== undefined &&
        !known?.everywhere &&
        value.length >= SHORTEST_NEEDLE &&
        this.tools.given.isData(value, hint));
    const isChosenWord = hint === 'name' && randomLength(value) === 0 && !isPasswordLabel(label);
    const everywhere =
      isDistinctive(value) && !likelyData && !isData && !isChosenWord && !(hint && this.isOfSnapshot);
    // A password that is not looked for everywhere is still looked for in the rest of its request.
    const mayPutOff = !known && rest === value && (everywhere || !isPasswordLabel(label));
    if (this.#sketching && mayPutOff && needsSlowHash(label, value)) {
      this.#sketching.hasPutOff = true;
      return sketchedPlaceholder(label, vault.addUnhashed(value, label, everywhere));
    }
    const placeholder = sentPlaceholder(label, rest);
    vault.add(value, {placeholder, provenance: 'sent', everywhere});
    const isWord =
      value.length < SHORTEST_NEEDLE ||
      (label === 'cookie' && !isDistinctive(value)) ||
      this.tools.names.isField(value);
    if (!everywhere && !isWord && !isData) this.commonValues.set(value, placeholder);
    return placeholder;
  }

  #issue(label: string, value: string, known: Known | undefined, {likelyData, isSignature}: Traits): string {
    let placeholder = this.#issued.get(value) ?? known?.placeholder;
    if (!placeholder) {
      placeholder = issuedPlaceholder(
        label,
        `${this.answering!.place} ${this.#issued.size}`,
        isSignature ? undefined : formOf(value),
      );
      // With a space in it, it is a label or an error text more likely than a credential.
      const everywhere =
        isDistinctive(value) && !likelyData && (!value.includes(' ') || value.startsWith('-----BEGIN '));
      this.tools.vault.add(value, {placeholder, provenance: 'issued', everywhere});
    }
    this.#issued.set(value, placeholder);
    return placeholder;
  }

  /** A token that no name marks as a credential is searched like any other data. */
  #hideInClaims(label: string, text: string): string {
    return label === UNNAMED_JWT ? this.#withoutKnown(text) : this.#withoutDeclared(text);
  }

  #withoutKnown(text: string): string {
    return applyEdits(text, mergeEdits(placeholderGuards(text), this.#knownValues(text, false)));
  }

  #withoutDeclared(text: string): string {
    return applyEdits(text, mergeEdits(placeholderGuards(text), this.tools.vault.hidingDeclared.edits(text)));
  }
}
