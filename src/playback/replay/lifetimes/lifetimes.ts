import type {Snapshot} from '../../../matching/snapshot';
import {type Edit, editText, type Redactor} from '../../../redaction';
import {now} from '../../../support/clock';
import {lazy, lazyModule} from '../../../support/lazy';
import {type AnswerParts, type Retouch, retouched} from '../retouch';
import {Age} from './age';
import {withMovedExpires} from './cookies';
import {searchableBody, textsOf} from './hints';
import {localKeyEdits, signingKeysIn} from './key-sets';
import type * as LocalKeysModule from './local-keys';
import {Reissuer} from './reissuer';
import {tokenTimeEdits} from './token-answers';

const localKeysModule = lazyModule<typeof LocalKeysModule>(`${__dirname}/local-keys`);

export interface LifetimesNeeds {
  redactor: Redactor;
  /** Where the local keys are kept, if not in the user's state folder. */
  keyFolder?: string;
  /** What was recorded since then is this proxy's own. */
  startedAt: number;
  warn: (message: string) => void;
}

/** Makes an old answer's cookies and tokens as good as they were when it was recorded. */
export class Lifetimes {
  readonly #localKeys = lazy(() => new (localKeysModule().LocalKeys)(this.needs.keyFolder, this.needs.warn));

  constructor(private readonly needs: LifetimesNeeds) {}

  /** `current` is `recorded` with this run's generated values. `reveal` comes between moving and signing. */
  async renew(
    snapshot: Snapshot,
    recorded: AnswerParts,
    current: AnswerParts,
    reveal: (parts: AnswerParts) => Promise<AnswerParts>,
  ): Promise<AnswerParts & {holdsUntil: number}> {
    const age = new Age(snapshot, now());
    const body = searchableBody(snapshot, current);
    const inBody =
      (editor: (text: string) => Edit[]): Retouch['body'] =>
      () =>
      text =>
        body ? editor(text) : [];
    const reissuer = new Reissuer({
      redactor: this.needs.redactor,
      localKeys: this.#localKeys,
      age,
      request: snapshot.request,
      recorded: textsOf(snapshot, recorded),
      current: textsOf(snapshot, current),
    });
    const moveTimes = (text: string): Edit[] => tokenTimeEdits(text, age);
    const reissue = (text: string): Edit[] => reissuer.edits(text);
    const offerKeys = (text: string): Edit[] => localKeyEdits(text, this.#localKeys);

    const moved = await retouched(current, {
      header: (name, value) =>
        name === 'set-cookie' ? withMovedExpires(value, age) : editText(value, moveTimes),
      body: inBody(moveTimes),
    });
    const signed = await retouched(await reveal(moved), {
      header: (_name, value) => editText(value, reissue),
      body: inBody(this.#needsLocalKeys(snapshot, body) ? offerKeys : reissue),
    });
    return {...signed, holdsUntil: age.holdsUntil};
  }

  /**
   * Tokens without a `kid` verify only against a set with one key of their kind. Those that this proxy has recorded
   * itself keep their real signatures, so such a set must stay as it is for them.
   */
  #needsLocalKeys({startedAt}: Snapshot, body: string): boolean {
    const keys = signingKeysIn(body);
    return startedAt < this.needs.startedAt ? keys.length > 0 : keys.some(({kid}) => kid !== undefined);
  }
}
