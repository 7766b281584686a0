import type {Snapshot} from '../../matching/snapshot';
import {isSafeMethod} from '../../message/request';
import {allPlaceholdersIn, meaningOf, type Redactor} from '../../redaction';
import type {LargeBodies} from '../../store/large-bodies';
import type {SnapshotStore} from '../../store/snapshot-store';
import {asError} from '../../support/errors';
import {dependsOnWrite} from '../../timeline/renewal';
import {storedAnswer} from '../carrying/answer';
import {Carrier} from '../carrying/carrier';
import {isVerifier, MadeUpValues} from '../carrying/made-up';
import type {HashedSecrets} from '../carrying/hashed-secrets';
import {Tokens} from '../carrying/tokens';
import {failed, type Setback, skipped} from '../result';
import {requestOf} from '../stored-request';
import {type Call, lastOf} from './order';
import type {Scenario} from './scenario';
import type {Family} from './schedule';

export interface ObstacleNeeds {
  store: SnapshotStore;
  bodies: LargeBodies;
  redactor: Redactor;
  hashedSecrets: HashedSecrets;
}

const NEEDS_TEST = 'so only its test can fetch it again';

export const isAfterWrite = (call: Call, store: SnapshotStore): boolean =>
  call.some(({entry, step}) => dependsOnWrite(entry, step, store.readOrSkip(entry.file)));

function whyOnlyItsTest({
  request,
  response,
  conversation,
  anyBody,
  anyHeaders,
  key,
}: Snapshot): string | undefined {
  if (conversation || response.open) return 'it is a stream that its client ends';
  if (anyBody && !isSafeMethod(request.method)) return "LoopBack's proxy did not keep its body";
  if (anyHeaders) return 'nock did not keep its headers';
  if (key.values.some(({life, isDropped}) => life === 'time' && isDropped))
    return 'it holds the time at which it was sent';
  return undefined;
}

function whyUnfilled(placeholder: string): string {
  const {name, label} = meaningOf(placeholder);
  if (name) return `the secret ${name} is not set (--secret ${name}, or "secrets" in the config file)`;
  return `its ${label} was redacted, and no declared secret has the recorded value: give that value as --secret NAME, or record it again with the secret declared`;
}

/** Goes through the stored requests and answers, to find what cannot be sent before anything is. */
export async function obstaclesIn(
  {turns}: Family,
  {store, bodies, redactor, hashedSecrets}: ObstacleNeeds,
  allMethods: boolean,
): Promise<Map<Call, Setback>> {
  const [tokens, carrier, madeUp] = [new Tokens(redactor), new Carrier(), new MadeUpValues()];
  const writes = turns.some(({call}) => lastOf(call).key.kind !== 'read');

  async function obstacleOf(call: Call, scenario: Scenario): Promise<Setback | undefined> {
    const entry = lastOf(call);
    const {request, response, file} = entry;
    const why = whyOnlyItsTest(entry);
    if (why) return skipped(`${why}, ${NEEDS_TEST}`);
    if (
      scenario.entries.every(({key}) => key.kind === 'read') &&
      scenario.ties.size === 0 &&
      isAfterWrite(call, store)
    )
      return skipped(`it depends on a write before it, ${NEEDS_TEST}`);
    if (!isSafeMethod(request.method) && !allMethods)
      return skipped(`${request.method} may change something; --all-methods sends it`);

    const placeholders = await allPlaceholdersIn(await requestOf(request, file, redactor, bodies));
    const unfilled = placeholders.filter(
      placeholder =>
        !tokens.issuerOf(placeholder) && !isVerifier(placeholder) && !hashedSecrets.recognize(placeholder),
    );
    // A test of a wrong password has no secret to declare.
    if (unfilled.length > 0) return skipped(unfilled.map(whyUnfilled).join('; '), response.status !== 401);
    const issued = writes ? carrier.issuedIn(entry, await storedAnswer(response)) : [];
    const isTimed = writes && madeUp.newIn(entry, issued).some(({instants}) => instants);
    return isTimed
      ? skipped(`it has an id that holds the time at which it was made, ${NEEDS_TEST}`)
      : undefined;
  }

  const obstacles = new Map<Call, Setback>();
  for (const turn of turns) {
    const {call, scenario} = turn;
    const obstacle = await obstacleOf(call, scenario).catch((error: unknown) =>
      failed(redactor.maskText(asError(error).message)),
    );
    if (obstacle) obstacles.set(call, obstacle);
    for (const {entry} of turn === turns.at(-1) ? [] : call) {
      const answer = await storedAnswer(entry.response);
      tokens.note(entry, answer);
      if (writes) carrier.note(entry, answer);
    }
  }
  return obstacles;
}
