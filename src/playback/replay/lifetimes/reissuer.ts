import {hash} from 'node:crypto';
import type {RecordedRequest} from '../../../har/entry';
import {percentDecode} from '../../../message/url';
import {
  claimsIn,
  type Edit,
  editText,
  type FoundJwt,
  hasPlaceholder,
  headerOf,
  hmacSignatureOf,
  type Jwt,
  jwtsIn,
  meaningOf,
  type Redactor,
  reissuedHeader,
  textOfJwt,
  withClaims,
} from '../../../redaction';
import type {Age} from './age';
import {digestNameOf, KEY_KINDS} from './algorithms';
import {fieldGroupsIn} from './fields';
import type {LocalKeys} from './local-keys';
import {timeOf} from './times';

const TIME_CLAIMS = new Set(['exp', 'iat', 'nbf', 'auth_time']);
/** The claims of an ID token that hold the hash of another field of its answer. */
const HASHED_FIELDS = new Map([
  ['at_hash', 'access_token'],
  ['c_hash', 'code'],
  ['s_hash', 'state'],
]);
/** These would lead a verifier to the real key. */
const KEY_POINTERS = new Set(['kid', 'jwk', 'x5c', 'x5t', 'x5t#S256', 'x5u']);

interface Needs {
  redactor: Redactor;
  localKeys: () => LocalKeys;
  age: Age;
  request: RecordedRequest;
  /** The answer's header values and body as recorded, and with this run's generated values. */
  recorded: string[];
  current: string[];
}

/** Gives the JWTs of one answer times, hashes and a signature that hold now. It edits text whose secrets are revealed. */
export class Reissuer {
  /** By their revealed text. A JWT that is itself a declared secret is not among them. */
  readonly #stored = new Map<string, FoundJwt>();
  readonly #reissued = new Map<string, string>();
  readonly #recorded: Set<string>;

  constructor(private readonly needs: Needs) {
    this.#recorded = new Set(needs.recorded.flatMap(jwtsIn).map(({text}) => text));
    for (const jwt of needs.current.flatMap(jwtsIn)) this.#stored.set(this.#reveal(jwt.text), jwt);
  }

  edits(text: string): Edit[] {
    return jwtsIn(text).flatMap(jwt => {
      const stored = this.#stored.get(jwt.text);
      if (!stored) return [];
      if (!this.#reissued.has(jwt.text)) {
        // Set first, for an access token that holds the hash of the access token.
        this.#reissued.set(jwt.text, jwt.text);
        this.#reissued.set(jwt.text, this.#reissue(jwt, stored));
      }
      return {start: jwt.start, end: jwt.end, text: this.#reissued.get(jwt.text)!};
    });
  }

  #reissue(jwt: FoundJwt, stored: FoundJwt): string {
    const hasRealSignature = !hasPlaceholder(jwt.signature);
    if (hasRealSignature && this.#isClientsOwn(stored)) return jwt.text;
    const algorithm = String(headerOf(jwt).alg);
    const former = new Map(claimsIn(jwt.claims).map(({name, value}) => [name, value]));
    const changed = new Map([...this.#movedTimes(former), ...this.#hashes(former, algorithm)]);
    // The real signature is better than any other: a live backend takes it too.
    if (hasRealSignature && changed.size === 0 && this.#recorded.has(stored.text)) return jwt.text;

    const claims = withClaims(jwt.claims, changed);
    const replaced = new Map([...former].filter(([name]) => changed.has(name)));
    if (KEY_KINDS.has(algorithm)) {
      const keys = this.needs.localKeys();
      const kept = Object.entries(headerOf(jwt)).filter(([name]) => !KEY_POINTERS.has(name));
      const {kid} = keys.publicJwk(algorithm);
      const header = reissuedHeader({...Object.fromEntries(kept), kid}, stored, replaced);
      return textOfJwt({header, claims, signature: keys.sign(algorithm, `${header}.${claims}`)});
    }
    const secret = this.needs.redactor.secretThatSigned(stored.signature);
    if (!secret && changed.size === 0) return jwt.text;
    const header = reissuedHeader(headerOf(jwt), stored, replaced);
    const signature = (secret && hmacSignatureOf({header, claims}, secret)) || stored.signature;
    return textOfJwt({header, claims, signature});
  }

  /** An echo of a token that the client brought along, which it expects back as it is. */
  #isClientsOwn({signature}: Jwt): boolean {
    if (!hasPlaceholder(signature) || meaningOf(signature).label !== 'signature') return false;
    const {url, headers, body} = this.needs.request;
    return [url, ...headers.raw, Buffer.isBuffer(body) ? body : ''].some(part => part.includes(signature));
  }

  #movedTimes(claims: Map<string, string>): [string, string][] {
    const shift = this.needs.age.shiftFor(timeOf(claims.get('exp') ?? '')?.at ?? NaN);
    return [...claims].flatMap(([name, value]): [string, string][] => {
      const time = shift > 0 && TIME_CLAIMS.has(name) && timeOf(value);
      return time ? [[name, time.later(shift)]] : [];
    });
  }

  /** Those that no longer hold for what the client gets. */
  #hashes(claims: Map<string, string>, algorithm: string): [string, string][] {
    return [...HASHED_FIELDS].flatMap(([claim, field]): [string, string][] => {
      const value = claims.has(claim) && this.#replayedValueOf(field);
      if (!value) return [];
      const digest = hash(digestNameOf(algorithm), Buffer.from(value, 'latin1'), 'buffer');
      const half = digest.subarray(0, digest.length / 2).toString('base64url');
      return half === claims.get(claim) ? [] : [[claim, half]];
    });
  }

  /** Of a field that stands beside an ID token. */
  #replayedValueOf(field: string): string | undefined {
    const spelt = new RegExp(`^${field.replace('_', '_?')}$`, 'i');
    for (const text of this.needs.current.filter(one => one.includes('eyJ'))) {
      const member = fieldGroupsIn(text)
        .filter(({members}) => members.some(({name}) => /^id_?token$/i.test(name)))
        .flatMap(({members}) => members)
        .find(({name}) => spelt.test(name));
      if (!member) continue;
      const value = editText(this.#reveal(member.value), revealed => this.edits(revealed));
      return text[member.start - 1] === '='
        ? percentDecode(value.replaceAll('+', ' '))
        : value.replaceAll('\\/', '/');
    }
    return undefined;
  }

  #reveal(text: string): string {
    return editText(text, this.needs.redactor.reveal);
  }
}
