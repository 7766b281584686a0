import {randomBytes, randomInt, randomUUID} from 'node:crypto';
import type {RecordedRequest} from '../../har/entry';
import {KINDS} from '../../matching/generated/rules';
import {Translation, Translator} from '../../matching/generated/translation';
import {type GeneratedValue, isMadeUp} from '../../matching/generated/value';
import {roleOfHeader} from '../../matching/header-roles';
import type {Snapshot} from '../../matching/snapshot';
import {isSuccess} from '../../matching/statuses';
import {challengeOf, hasPlaceholder, isTelling, meaningOf} from '../../redaction';

const ALPHABETS = ['0123456789', 'abcdef', 'ABCDEF', 'ghjkmnpqrstvwxyz', 'GHJKMNPQRSTVWXYZ'];

/** Another value that fits the same pattern. Only its last word changes, or that of an address's own part. */
function anotherLike(text: string): string {
  if (text.match(KINDS.uuid)?.[0] === text) return randomUUID();
  const scrambled = (character: string): string => {
    const alphabet = ALPHABETS.find(one => one.includes(character));
    return alphabet?.[randomInt(alphabet.length)] ?? character;
  };
  // A number must not start with a zero.
  return text.replace(/(?<!^)[a-z\d]{1,12}(?=[^a-z\d]*(@|$))/i, word => word.replace(/./g, scrambled));
}

function idempotencyKeysOf({request}: Snapshot): GeneratedValue[] {
  return [...request.headers]
    .filter(([name]) => roleOfHeader(name) === 'idempotency' && !/first-sent/i.test(name))
    .map(([, value]) => ({
      text: value.replace(/^"(.*)"$/, '$1'),
      life: 'lasting',
      part: 'header',
      isDropped: false,
    }));
}

export const isVerifier = (placeholder: string): boolean => meaningOf(placeholder).label === 'code_verifier';

/** The values that a client makes up in each run: the backend gets new ones, and the snapshots keep the recorded ones. */
export class MadeUpValues {
  readonly #seen = new Set<string>();
  readonly #toLive = new Translation();
  readonly toRecorded = new Translation();

  /** Those that the entry is the first to send. `issued` are its values that come from an answer. */
  newIn(entry: Snapshot, issued: string[]): GeneratedValue[] {
    const values = [...entry.key.values, ...idempotencyKeysOf(entry)].filter(value => {
      const {text, life, derived, field} = value;
      if (life !== 'lasting' || this.#seen.has(text)) return false;
      this.#seen.add(text);
      // PKCE's two values must go on fitting each other.
      const isBound = derived !== undefined || field === 'code_challenge' || hasPlaceholder(text);
      const isIssued = issued.some(other => other.includes(text));
      return !isBound && !isIssued && isTelling(text) && isMadeUp(value, entry.startedAt);
    });
    // What a read has found was there before the test.
    return entry.key.kind === 'read' && isSuccess(entry.response) ? [] : values;
  }

  renew(value: GeneratedValue): void {
    const text = anotherLike(value.text);
    this.#toLive.add(value, text);
    this.toRecorded.add({...value, text}, value.text);
  }

  /** For PKCE: the recorded verifier is lost, so the backend gets a new one, and that one's challenge. */
  renewVerifier(placeholder: string): void {
    const verifier = randomBytes(32).toString('base64url');
    const [recorded, live] = [challengeOf(placeholder), challengeOf(verifier)];
    const inPlaceholder = (challenge: string): string => Buffer.from(challenge, 'base64url').toString('hex');
    this.#toLive.add({text: placeholder, life: 'lasting'}, verifier);
    this.#toLive.add({text: recorded, life: 'lasting'}, live);
    this.toRecorded.add({text: live, life: 'lasting'}, recorded);
    this.toRecorded.add({text: inPlaceholder(live), life: 'lasting'}, inPlaceholder(recorded));
  }

  toLive(request: RecordedRequest): RecordedRequest {
    return new Translator([this.#toLive], request.headers).request(request);
  }
}
