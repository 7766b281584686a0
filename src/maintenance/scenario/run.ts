import {isDeepStrictEqual} from 'node:util';
import type {RecordedRequest} from '../../har/entry';
import {Translator} from '../../matching/generated/translation';
import {createdBy, issuedBy, sentBy} from '../../matching/issued';
import type {Snapshot} from '../../matching/snapshot';
import {isOutage, isRefusal, isSuccess, reportsError} from '../../matching/statuses';
import type {ProxyRequest} from '../../message/request';
import type {ToRecorded} from '../../playback/record/entry-maker';
import {allPlaceholdersIn, meaningOf} from '../../redaction';
import {asError} from '../../support/errors';
import {marksIn} from '../../timeline/dependents';
import {type Answer, storedAnswer} from '../carrying/answer';
import {Carrier, NotCarried} from '../carrying/carrier';
import {isVerifier, MadeUpValues} from '../carrying/made-up';
import type {Carried} from '../carrying/slots';
import {successorOfFirst} from '../carrying/successors';
import {Tokens} from '../carrying/tokens';
import {failed, labelOf, leftBecauseOf, type Setback, skipped} from '../result';
import type {Sender} from '../sender';
import {requestOf} from '../stored-request';
import {DEFAULT_TIMEOUT_MS} from '../time-limited-request';
import {type Reply, repliesTo, replyTo} from './asking';
import {tokensSentBy} from './links';
import {isAfterWrite, type ObstacleNeeds, obstaclesIn} from './obstacles';
import {type Call, lastOf, type Stand} from './order';
import {type Scenario, unitOf} from './scenario';
import type {Family} from './schedule';

export interface RunNeeds extends ObstacleNeeds {
  /** Else answers are only compared, and what can be checked of a scenario is. */
  stores: boolean;
  timeout: number;
  /** Whether any other request in the folder may have changed what this one gets. */
  mayFollowWrite: (entry: Snapshot) => boolean;
}

/** A step that was sent again. */
export interface Sent extends Stand {
  request: ProxyRequest;
  old: Answer;
  /** Absent for a step of a poll that the backend did not go through. */
  reply?: Reply;
  /** The stored values that its request has fresh ones for. */
  replaced: string[];
  toRecorded: ToRecorded;
  /** The same request for the item that is first in its list now. It has no reply if it could not be fetched. */
  forFirstItem?: {request: ProxyRequest; reply?: Reply};
}

interface Progress {
  carrier: Carrier;
  /** Carries as a program would that takes the first item of each list. */
  firstItems: Carrier;
  sent: Sent[];
  /** What stopped it: in a refresh all its requests, and else its writes. */
  stop?: {entry: Snapshot; setback: Setback};
  /** A write was left out, or came to nothing. */
  lacksWrite?: boolean;
}

const isPlainSuccess = ({status}: Answer): boolean => status < 300 || status === 304;

/** How a request that went well no longer does. */
function turnForTheWorse(old: Answer, fresh: Answer): string | undefined {
  if (isSuccess(old) && (!isSuccess(fresh) || (isPlainSuccess(old) && !isPlainSuccess(fresh))))
    return `the backend answered ${fresh.status}`;
  return isSuccess(old) && reportsError(fresh) && !reportsError(old)
    ? 'the backend reported an error'
    : undefined;
}

/** Sends one family's requests in order. It stores nothing. */
export class Run {
  readonly setbacks = new Map<Snapshot, Setback>();
  readonly #progress = new Map<Scenario, Progress>();
  readonly #tokens: Tokens;
  readonly #madeUp = new MadeUpValues();
  readonly #writes: boolean;
  /** The marks of the things whose writes were left out. */
  readonly #unmade = new Set<string>();

  constructor(
    private readonly family: Family,
    private readonly needs: RunNeeds,
    private readonly sender: Sender,
  ) {
    this.#tokens = new Tokens(needs.redactor);
    this.#writes = family.turns.some(({call}) => lastOf(call).key.kind !== 'read');
    for (const scenario of family.scenarios)
      this.#progress.set(scenario, {
        carrier: new Carrier(),
        firstItems: new Carrier(successorOfFirst),
        sent: [],
      });
    const tokens = family.turns.flatMap(({call}) => tokensSentBy(lastOf(call).request));
    for (const placeholder of new Set(tokens.filter(isVerifier))) this.#madeUp.renewVerifier(placeholder);
  }

  sentIn(scenario: Scenario): Sent[] {
    return this.#progress.get(scenario)!.sent;
  }

  async go(allMethods: boolean, onTurn: () => void): Promise<void> {
    const {turns, scenarios} = this.family;
    const obstacles = await obstaclesIn(this.family, this.needs, allMethods);
    if (this.needs.stores) {
      for (const {scenario, call} of turns)
        if (obstacles.has(call)) this.#setBack(scenario, call, obstacles.get(call)!);
    }
    for (const {scenario, call} of turns) {
      const setback =
        obstacles.get(call) ?? this.#whyHeld(scenario, call) ?? (await this.#send(scenario, call));
      if (setback) {
        this.#setBack(scenario, call, setback);
        for (const {entry} of this.needs.stores ? [] : call)
          this.#hear(scenario, entry, await storedAnswer(entry.response));
      }
      onTurn();
    }
    for (const scenario of this.needs.stores ? scenarios : []) {
      const {stop} = this.#progress.get(scenario)!;
      for (const entry of stop ? scenario.entries : [])
        this.#note(entry, leftBecauseOf(stop!.entry, stop!.setback));
    }
  }

  #note(entry: Snapshot, setback: Setback): void {
    if (!this.setbacks.has(entry)) this.setbacks.set(entry, setback);
  }

  #setBack(scenario: Scenario, call: Call, setback: Setback): void {
    const entry = lastOf(call);
    for (const stand of call) this.#note(stand.entry, setback);
    const isWrite = entry.key.kind !== 'read';
    if (this.needs.stores || isWrite || setback.outcome === 'failed') this.#stop(scenario, entry, setback);
  }

  #stop(scenario: Scenario, entry: Snapshot, setback: Setback): void {
    for (const mark of marksIn(createdBy(entry))) this.#unmade.add(mark);
    for (const progress of unitOf(scenario).flatMap(one => this.#progress.get(one) ?? [])) {
      progress.stop ??= {entry, setback};
      progress.lacksWrite ||= entry.key.kind !== 'read';
    }
  }

  #whyHeld(scenario: Scenario, call: Call): Setback | undefined {
    const {stop, lacksWrite} = this.#progress.get(scenario)!;
    if (this.needs.stores) {
      // Its first writes must not go out if a later request will lack its token.
      const cause = stop ?? [...scenario.needs].map(other => this.#progress.get(other)!.stop).find(Boolean);
      return cause && leftBecauseOf(cause.entry, cause.setback);
    }
    const isHeld = lastOf(call).key.kind !== 'read' || (lacksWrite && this.#needsWrite(scenario, call));
    const held =
      stop && isHeld
        ? skipped(
            `it comes after ${labelOf(stop.entry)}: ${stop.setback.reason}`,
            stop.setback.lacksCredential,
          )
        : undefined;
    return this.#whyNoLogin(call) ?? held;
  }

  #needsWrite({borrowed}: Scenario, call: Call): boolean {
    const entry = lastOf(call);
    return (
      isAfterWrite(call, this.needs.store) ||
      borrowed.some(one => one.entry === entry) ||
      marksIn([...sentBy(entry.request), ...issuedBy(entry)]).some(mark => this.#unmade.has(mark))
    );
  }

  /** A token that it sends comes from a request that was left out. */
  #whyNoLogin(call: Call): Setback | undefined {
    for (const placeholder of tokensSentBy(lastOf(call).request)) {
      const issuer = this.#tokens.issuerOf(placeholder);
      const setback = issuer && this.setbacks.get(issuer);
      if (setback) return skipped(`it needs the login ${labelOf(issuer)}: ${setback.reason}`, true);
    }
    return undefined;
  }

  async #send(scenario: Scenario, call: Call): Promise<Setback | undefined> {
    const {redactor, timeout} = this.needs;
    const {carrier, sent} = this.#progress.get(scenario)!;
    const entry = lastOf(call);
    try {
      const recorded = await Promise.all(call.map(stand => storedAnswer(stand.entry.response)));
      const old = recorded.at(-1)!;
      const carried = carrier.carry(entry, old);
      const filled = this.#tokens.fill(carried.request);
      if (this.#writes)
        for (const value of this.#madeUp.newIn(entry, carrier.issuedIn(entry, old)))
          this.#madeUp.renew(value);
      const request = await this.#toSend(filled.request, entry);
      const [unfilled] = await allPlaceholdersIn(request);
      if (unfilled)
        return failed(
          `it needs a new ${meaningOf(unfilled).label}, and no answer before it had one; check the secrets of its login`,
        );

      const awaitsJob = this.#writes && entry.key.kind === 'read';
      const replies = await repliesTo(request, recorded, this.sender, {
        limit: timeout || DEFAULT_TIMEOUT_MS,
        awaitsJob,
      });
      const fault = this.#faultIn(scenario, entry, carried, recorded, replies);
      if (fault) return fault;
      const replaced = [...carried.replaced, ...filled.replaced];
      const forFirstItem = await this.#askForFirstItem(scenario, call, old, carried);
      for (const [i, stand] of call.entries()) {
        const toRecorded = this.#toRecorded(stand.entry, recorded[i]);
        sent.push({
          ...stand,
          request,
          old: recorded[i],
          reply: replies[i],
          replaced,
          toRecorded,
          forFirstItem,
        });
        if (replies[i])
          this.#hear(scenario, stand.entry, recorded[i], replies[i].answer, forFirstItem?.reply?.answer);
      }
      return undefined;
    } catch (error) {
      const reason = redactor.maskText(asError(error).message);
      return error instanceof NotCarried && error.isUnsent ? skipped(reason) : failed(reason);
    }
  }

  #toSend(request: RecordedRequest, {file}: Snapshot): ReturnType<typeof requestOf> {
    return requestOf(this.#madeUp.toLive(request), file, this.needs.redactor, this.needs.bodies);
  }

  #toRecorded(entry: Snapshot, old: Answer): ToRecorded {
    const {hashedSecrets} = this.needs;
    const {toRecorded: madeUp} = this.#madeUp;
    const inAnswer = [madeUp, hashedSecrets.translationTo(old)];
    return {
      request: request =>
        hashedSecrets.restoreIn(new Translator([madeUp], request.headers).request(request), entry.request),
      answer: headers =>
        inAnswer.every(({isEmpty}) => isEmpty) ? undefined : new Translator(inAnswer, headers),
    };
  }

  /** Nothing shows whether the program wants the item that it had, or whichever comes first. So a read gets both. */
  async #askForFirstItem(
    scenario: Scenario,
    call: Call,
    old: Answer,
    carried: Carried,
  ): Promise<Sent['forFirstItem']> {
    if (!this.needs.stores) return undefined;
    const entry = lastOf(call);
    const other = this.#progress.get(scenario)!.firstItems.carryIfCertain(entry, old)?.request;
    if (!other || isDeepStrictEqual([other.url, other.body], [carried.request.url, carried.request.body]))
      return undefined;
    const request = await this.#toSend(this.#tokens.fill(other).request, entry);
    if (entry.key.kind !== 'read' || call.length > 1) return {request};
    const reply = await replyTo(request, this.sender).catch(() => undefined);
    return {request, reply: reply && !turnForTheWorse(old, reply.answer) ? reply : undefined};
  }

  /** An answer that must not take a snapshot's place. In a verification it is drift, and ends only the writes. */
  #faultIn(
    scenario: Scenario,
    entry: Snapshot,
    carried: Carried,
    recorded: Answer[],
    replies: (Reply | undefined)[],
  ): Setback | undefined {
    for (const [i, reply] of replies.entries()) {
      const worse = reply && !reply.isOnTheWay && turnForTheWorse(recorded[i], reply.answer);
      if (!worse) continue;
      // A refusal is more likely a dummy or an outdated secret than the API's new answer.
      if (isOutage(reply.answer) || (this.needs.stores && isRefusal(reply.answer))) return failed(worse);
      const suspect = this.#progress.get(scenario)!.carrier.suspectIn(carried);
      if (suspect) return failed(suspect.message);
      if (this.family.turns.length === 1 && !this.needs.mayFollowWrite(entry)) continue;
      if (this.needs.stores)
        return failed(
          `${worse}, perhaps only for lack of what its test does first; run hcp expire and then its test`,
        );
      if (entry.key.kind !== 'read') this.#stop(scenario, entry, failed(worse));
    }
    return undefined;
  }

  #hear(scenario: Scenario, entry: Snapshot, old: Answer, fresh?: Answer, ofFirstItem = fresh): void {
    if (this.family.turns.length > 1 || old.redacted) this.#tokens.note(entry, old, fresh);
    if (this.family.turns.length === 1) return;
    for (const [other, {carrier, firstItems}] of this.#progress) {
      if (other !== scenario && !(scenario.issuers.has(entry) && other.ties.has(scenario))) continue;
      carrier.note(entry, old, fresh);
      if (this.needs.stores) firstItems.note(entry, old, ofFirstItem);
    }
  }
}
