import {isTelling} from '../../redaction';
import {HeardAnswers} from './heard';
import {meansNow} from './times';
import {type Translatable, Translation, Translator} from './translation';
import {type GeneratedValue, isMadeUp} from './value';

type Values = readonly GeneratedValue[];

/** A shorter value may be in an answer by chance, as a first name may. */
const SHORTEST_ISSUED = 8;

/** A number such as 7 is the same value only in the same field. */
const nameOf = ({text, field}: GeneratedValue): string => (isTelling(text) ? text : `${field}\n${text}`);

/** One scope's pairs of a recorded value and the live one in its place. All that is stored or matched has the recorded one. */
export class Bindings {
  /** For requests, which have only lasting values translated. */
  readonly toRecordedRequest = new Translation();
  readonly toRecorded = new Translation();
  readonly toLive = new Translation();
  /** JSON-RPC ids, for a stream that carries the replies to other requests. */
  readonly idsToRecorded = new Translation();
  readonly idsToLive = new Translation();
  readonly heard = new HeardAnswers();
  /** Rises with each pair. */
  version = 0;

  readonly #recordedOf = new Map<string, string>();
  readonly #claimed = new Set<string>();

  /** How many requests with generated values the scope has had. */
  requests = 0;

  /** Tells the lasting values that the client has just made up, each of which may take the place of a recorded one. */
  freshAmong(sent: Values, now: number): (value: GeneratedValue) => boolean {
    const isFresh = (live: GeneratedValue): boolean =>
      live.life === 'lasting' &&
      !this.#recordedOf.has(nameOf(live)) &&
      isMadeUp(live, now) &&
      !this.#isIssued(live);
    const fresh = new Set(sent.filter(isFresh).map(nameOf));
    return value => value.life === 'lasting' && fresh.has(nameOf(value));
  }

  asRecorded<Request extends Translatable>(request: Request): Request {
    const translation = this.toRecordedRequest;
    return translation.isEmpty ? request : new Translator([translation], request.headers).request(request);
  }

  /** Another live value has taken this one's place. */
  isClaimed(recorded: GeneratedValue): boolean {
    return this.#claimed.has(nameOf(recorded));
  }

  /**
   * Whether a live request can be the recorded one of the same likeness, which was made at `madeAt`. `live` is
   * translated, and `isFresh` tells those of its values that have no pair yet.
   */
  canPair(
    live: Values,
    recorded: Values,
    madeAt: number,
    now: number,
    isFresh: (value: GeneratedValue) => boolean,
  ): boolean {
    const [ahead, back] = [new Map<string, string>(), new Map<string, string>()];
    return (
      live.length === recorded.length &&
      live.every((value, i) => {
        const old = recorded[i];
        if (value.life === 'time') return this.#canPairTimes(value, old, madeAt, now);
        if (value.life !== 'lasting' || old.life !== 'lasting') return value.life === old.life;
        if (!isFresh(value)) return value.text === old.text;
        const [name, oldName] = [nameOf(value), nameOf(old)];
        const isOneToOne = (ahead.get(name) ?? oldName) === oldName && (back.get(oldName) ?? name) === name;
        ahead.set(name, oldName);
        back.set(oldName, name);
        const isOpen = value.text === old.text || (isMadeUp(old, madeAt) && !this.#isIssued(old));
        return isOneToOne && isOpen && !this.isClaimed(old) && this.#deriveAlike(value, old);
      })
    );
  }

  /** For the rest of the scope. A value that has no counterpart is bound to itself. */
  bind(live: GeneratedValue, recorded: GeneratedValue): void {
    if (live.life === 'lasting') {
      this.#recordedOf.set(nameOf(live), recorded.text);
      this.#claimed.add(nameOf(recorded));
      this.toRecordedRequest.add(live, recorded.text);
    }
    const isId = live.life === 'rpc id';
    (isId ? this.idsToRecorded : this.toRecorded).add(live, recorded.text);
    (isId ? this.idsToLive : this.toLive).add(recorded, live.text);
    this.version++;
  }

  /** The recorded value that a live one stands for, if it has a pair. */
  recordedOf(live: GeneratedValue): string | undefined {
    return this.#recordedOf.get(nameOf(live));
  }

  /** Both lead to a value that was sent before, and to the two of one pair; or neither does. */
  #deriveAlike({derived: live}: GeneratedValue, {derived: old}: GeneratedValue): boolean {
    if (live === undefined || old === undefined) return true;
    return this.#recordedOf.get(live) === (this.#claimed.has(old) ? old : undefined);
  }

  #isIssued({text}: GeneratedValue): boolean {
    return text.length >= SHORTEST_ISSUED && this.heard.has(text);
  }

  #canPairTimes(live: GeneratedValue, old: GeneratedValue, madeAt: number, now: number): boolean {
    if (live.text === old.text) return true;
    if (old.life !== 'time' || !isMadeUp(old, madeAt)) return false;
    // A time that the program has worked out from a replayed answer is the recording's "now".
    return (
      isMadeUp(live, now) ||
      (old.isDropped && meansNow(live.instants, old.instants![0]) && !this.heard.has(live.text))
    );
  }
}
