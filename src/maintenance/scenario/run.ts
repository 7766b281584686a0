import type {Snapshot} from '../../matching/snapshot';
import {isOutage, isRefusal, isSuccess, reportsError} from '../../matching/statuses';
import type {ProxyRequest} from '../../message/request';
import type {ToRecorded} from '../../playback/record/entry-maker';
import {allPlaceholdersIn, meaningOf} from '../../redaction';
import {asError} from '../../support/errors';
import {type Answer, storedAnswer} from '../carrying/answer';
import {Carrier, NotCarried} from '../carrying/carrier';
import {MadeUpValues} from '../carrying/made-up';
import {Tokens} from '../carrying/tokens';
import {failed, labelOf, leftBecauseOf, type Setback, skipped} from '../result';
import type {Sender} from '../sender';
import {requestOf} from '../stored-request';
import {DEFAULT_TIMEOUT_MS} from '../time-limited-request';
import {type Reply, repliesTo} from './asking';
import {tokensSentBy} from './links';
import {isAfterWrite, type ObstacleNeeds, obstaclesIn} from './obstacles';
import {type Call, lastOf, type Stand} from './order';
import {type Scenario, unitOf} from './scenario';
import type {Family} from './schedule';

export interface RunNeeds extends ObstacleNeeds {
  /** Else answers are only compared, and what can be checked of a scenario is. */
  stores: boolean;
  timeout: number;
}

/** A step that was sent again. */
export interface Sent extends Stand {
  request: ProxyRequest;
  old: Answer;
  /** Absent for a step of a poll that the backend did not go through. */
  reply?: Reply;
  /** The stored values that its request has fresh ones for. */
  replaced: string[];
}

interface Progress {
  carrier: Carrier;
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

  constructor(
    private readonly family: Family,
    private readonly needs: RunNeeds,
    private readonly sender: Sender,
  ) {
    this.#tokens = new Tokens(needs.redactor);
    this.#writes = family.turns.some(({call}) => lastOf(call).key.kind !== 'read');
    for (const scenario of family.scenarios) this.#progress.set(scenario, {carrier: new Carrier(), sent: []});
  }

  get toRecorded(): ToRecorded {
    return this.#madeUp.toRecorded;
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
    const isHeld = lastOf(call).key.kind !== 'read' || (lacksWrite && isAfterWrite(call, this.needs.store));
    const held =
      stop && isHeld
        ? skipped(
            `it comes after ${labelOf(stop.entry)}: ${stop.setback.reason}`,
            stop.setback.lacksCredential,
          )
        : undefined;
    return this.#whyNoLogin(call) ?? held;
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
    const {redactor, bodies, timeout} = this.needs;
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
      const request = await requestOf(this.#madeUp.toLive(filled.request), entry.file, redactor, bodies);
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
      const fault = this.#faultIn(scenario, entry, recorded, replies);
      if (fault) return fault;
      const replaced = [...carried.replaced, ...filled.replaced];
      for (const [i, stand] of call.entries()) {
        sent.push({...stand, request, old: recorded[i], reply: replies[i], replaced});
        if (replies[i]) this.#hear(scenario, stand.entry, recorded[i], replies[i].answer);
      }
      return undefined;
    } catch (error) {
      const reason = redactor.maskText(asError(error).message);
      return error instanceof NotCarried && error.isUnsent ? skipped(reason) : failed(reason);
    }
  }

  /** An answer that must not take a snapshot's place. In a verification it is drift, and ends only the writes. */
  #faultIn(
    scenario: Scenario,
    entry: Snapshot,
    recorded: Answer[],
    replies: (Reply | undefined)[],
  ): Setback | undefined {
    for (const [i, reply] of replies.entries()) {
      const worse = reply && !reply.isOnTheWay && turnForTheWorse(recorded[i], reply.answer);
      if (!worse) continue;
      // A refusal is more likely a dummy or an outdated secret than the API's new answer.
      if (isOutage(reply.answer) || (this.needs.stores && isRefusal(reply.answer))) return failed(worse);
      if (this.family.turns.length === 1) continue;
      if (this.needs.stores) return failed(`${worse}; if that is right, run hcp expire and then its test`);
      if (entry.key.kind !== 'read') this.#stop(scenario, entry, failed(worse));
    }
    return undefined;
  }

  #hear(scenario: Scenario, entry: Snapshot, old: Answer, fresh?: Answer): void {
    if (this.family.turns.length > 1 || old.redacted) this.#tokens.note(entry, old, fresh);
    if (this.family.turns.length === 1) return;
    for (const [other, {carrier}] of this.#progress) {
      if (other === scenario || (scenario.issuers.has(entry) && other.ties.has(scenario)))
        carrier.note(entry, old, fresh);
    }
  }
}
