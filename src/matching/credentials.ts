import type {Entry} from '../har/entry';
import type {HeaderList} from '../message/headers';
import {barePlaceholders, hasPlaceholder, isSessionCookieName, type Redactor} from '../redaction';
import {BoundedCache} from '../support/bounded-cache';
import {shortHash} from '../support/file-names';
import {roleOfHeader} from './header-roles';

/** Who a request says that it is from. */
export interface Credentials {
  /** The same for one caller's requests; empty for a request without any. */
  id: string;
  /** All are declared secrets or issued tokens, which are the same in every run, so that no dummy hides among them. */
  areNamed: boolean;
  /** Where each request is signed anew: a hash of the name of its key, which redaction hides with the rest. */
  signer?: string;
  /** Unlike `id`, differs between two self-made tokens with the same claims. */
  token: string;
}

type Hide = (name: string, value: string) => string;

const ANONYMOUS: Credentials = {id: '', areNamed: false, token: ''};

const SIGNING_SCHEME = /^(aws\S*|digest|hawk|negotiate|ntlm|oauth|signature|sharedkey\S*|\S*hmac\S*) /i;
const KEY_NAME =
  /(?<=\bCredential=)[^/,&]+|\b(?:username|id|keyId|oauth_consumer_key|oauth_token)="[^"]*"|(?<=^\S+ )[^\s:=]+:/gi;
const SENT_PLACEHOLDER = /__redacted_\w+_[\da-f]{8}__/;
const JWT = /eyJ[\w-]+\.([\w-]+)\.__redacted_signature_[\da-f]{8}__/g;

export const withoutSignature = (authorization: string): string =>
  SIGNING_SCHEME.exec(authorization)?.[1] ?? authorization;

export const isCredentialCookie = (pair: string): boolean =>
  isSessionCookieName(pair.split('=', 1)[0]) || /__redacted_(?!cookie_)|__secret_/.test(pair);

/** A client that signs its own tokens makes a new one each time, with the same claims but for the times. */
function steadyClaims(token: string, claims: string): string {
  try {
    const parsed = JSON.parse(Buffer.from(claims, 'base64url').toString()) as object;
    const steady = Object.entries(parsed).filter(([name]) => !/^(iat|exp|nbf|jti|nonce)$/.test(name));
    return steady.length > 0 ? `__redacted_claims_${shortHash(JSON.stringify(steady), 8)}__` : token;
  } catch {
    return token;
  }
}

/** Finds the credentials in any header or cookie, of live and of stored requests alike. */
export class CredentialReader {
  readonly #live = new BoundedCache<string, Credentials>(4000);
  readonly #sketched = new BoundedCache<string, Credentials>(4000);
  readonly #ofStored = new BoundedCache<string, Credentials>(4000);
  readonly #stored = new WeakMap<Entry, Credentials>();

  #generation = 0;

  constructor(private readonly redactor: Redactor) {}

  live(headers: HeaderList): Credentials {
    return this.#cached(headers, this.#live, (name, value) => this.redactor.requestHeader(name, value));
  }

  /** Where `live` would need a slow hash: the same, but with ids that no stored request has. */
  sketch(headers: HeaderList): Credentials | undefined {
    const {redactor} = this;
    const isSketched = ([name, value]: readonly [string, string]): boolean =>
      redactor.sketchOfHeader(name.toLowerCase(), value) !== undefined;
    if (!redactor.hasSketches || ![...headers].some(isSketched)) return undefined;
    return this.#cached(headers, this.#sketched, (name, value) => redactor.roughHeader(name, value));
  }

  #cached(headers: HeaderList, cache: BoundedCache<string, Credentials>, hide: Hide): Credentials {
    const spelling = this.#spellingOf(headers);
    if (spelling === '') return ANONYMOUS;
    if (this.#generation !== this.redactor.aliasCount)
      for (const one of [this.#live, this.#sketched]) one.clear();
    this.#generation = this.redactor.aliasCount;
    return cache.get(spelling) ?? cache.set(spelling, this.#readLive(headers.raw, hide));
  }

  stored(entry: Entry): Credentials {
    let credentials = this.#stored.get(entry);
    if (credentials) return credentials;
    const {request, signer} = entry;
    const spelling = `${signer} ${this.#spellingOf(request.headers)}`;
    credentials =
      this.#ofStored.get(spelling) ?? this.#ofStored.set(spelling, this.#read([...request.headers], signer));
    this.#stored.set(entry, credentials);
    return credentials;
  }

  #spellingOf({raw}: HeaderList): string {
    let spelling = '';
    for (let i = 0; i < raw.length; i += 2)
      if (this.#mayHoldOne(raw[i])) spelling += `${raw[i]}:${raw[i + 1]}\n`;
    return spelling;
  }

  /** `value` is redacted. */
  isCredential(name: string, value: string): boolean {
    if (!this.#mayHoldOne(name)) return false;
    return (
      roleOfHeader(name) === 'credential' || this.redactor.isCredentialHeader(name) || hasPlaceholder(value)
    );
  }

  #mayHoldOne(name: string): boolean {
    const role = roleOfHeader(name);
    return role === 'credential' || role === 'custom';
  }

  #readLive(raw: string[], hide: Hide): Credentials {
    const hidden: [string, string][] = [];
    let signer: string | undefined;
    for (let i = 0; i < raw.length; i += 2) {
      const [name, value] = [raw[i].toLowerCase(), raw[i + 1]];
      if (!this.#mayHoldOne(name)) continue;
      hidden.push([name, hide(name, value)]);
      if (name === 'authorization' && SIGNING_SCHEME.test(value))
        signer = shortHash(
          barePlaceholders(this.redactor.maskText(value.match(KEY_NAME)?.join(' ') ?? '')),
          8,
        );
    }
    return this.#read(hidden, signer);
  }

  #read(headers: [string, string][], signer: string | undefined): Credentials {
    const parts = headers.flatMap(([spelt, value]) => {
      const name = spelt.toLowerCase();
      // A DPoP proof is made for one request. The token beside it says who asks.
      if (name === 'dpop' || !this.isCredential(name, value)) return [];
      if (name === 'cookie') return value.split(/;\s*/).filter(isCredentialCookie);
      return `${name}: ${name === 'authorization' ? withoutSignature(value) : value}`;
    });
    if (parts.length === 0) return ANONYMOUS;
    const steady = parts.map(part => barePlaceholders(part.replace(JWT, steadyClaims))).sort();
    const areNamed = steady.every(part => hasPlaceholder(part) && !SENT_PLACEHOLDER.test(part));
    return {id: [...steady, signer ?? ''].join('\n'), areNamed, signer, token: parts.join('\n')};
  }
}
