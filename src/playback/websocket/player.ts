import type {WebSocketEvent} from '../../har/entry';
import type {Bindings} from '../../matching/generated/bindings';
import {Translation, Translator} from '../../matching/generated/translation';
import type {GeneratedValue} from '../../matching/generated/value';
import type {RequestKeys} from '../../matching/request-keys';
import type {Snapshot} from '../../matching/snapshot';
import {ignore, inMemory, type WholeBody} from '../../message/body';
import {editContent, type Redactor} from '../../redaction';
import {now} from '../../support/clock';
import {within} from '../../support/timers';
import type {Gate} from '../replay/waiting';
import {headersOfMessage, type Message, sayingOf, timeOf} from './messages';
import {DROPPED, type Frame, type Peer} from './peer';
import {CLOSE_REPLY_MS} from './relay';

/** Where one recording has the server speak next and another the client, how long the client has to do so. */
const GIVE_WAY_MS = 250;

/** One recorded conversation, as the two sides' turns. */
interface Script {
  snapshot: Snapshot;
  sends: WebSocketEvent[];
  /** `after` counts the client's events before it; `pause` is the time since the event before it. */
  replies: {event: WebSocketEvent; after: number; pause: number; crossedClose: boolean}[];
  /** It has the very replies that the client has had. */
  faithful: boolean;
  /** The client's ids and times, for those in its own messages. */
  echo: Translation;
}

/** A client message that no recorded conversation has at this point. */
export interface Divergence {
  frame: Frame & {binary: boolean};
  /** From 0, among the client's messages. */
  index: number;
  nearest: Snapshot;
  /** What the recordings have in its place. */
  expected: WebSocketEvent[];
  /** All that was said up to and including the message. */
  played: {fromClient: boolean; frame: Frame}[];
}

const messageAt = ({sends}: Script, index: number): WebSocketEvent | undefined =>
  sends[index]?.code === undefined ? sends[index] : undefined;

function toScript(snapshot: Snapshot): Script {
  const script: Script = {snapshot, sends: [], replies: [], faithful: true, echo: new Translation()};
  let previous = 0;
  for (const event of snapshot.conversation ?? []) {
    // A message that was on its way when the client closed does not wait for that close.
    const crossedClose = event.code === undefined && script.sends.at(-1)?.code !== undefined;
    const after = script.sends.length - Number(crossedClose);
    if (event.fromClient) script.sends.push(event);
    else script.replies.push({event, after, pause: event.at - previous, crossedClose});
    previous = event.at;
  }
  return script;
}

export interface PlayerNeeds {
  keys: RequestKeys;
  redactor: Redactor;
  /** Messages keep the pace of the recording. */
  isPaced: boolean;
}

/** Plays the server's side of whichever recorded conversation the client turns out to be having. */
export class Player {
  #scripts: Script[] = [];
  readonly #played: Divergence['played'] = [];
  #received = 0;
  #replied = 0;

  constructor(
    private readonly client: Peer,
    private readonly needs: PlayerNeeds,
    private readonly bindings: Bindings,
    /** Holds back the messages of one conversation that came only after a write. */
    private readonly held?: {snapshot: Snapshot; gate: Gate},
  ) {}

  /** Takes those of the conversations, best first, in which the client said what it has so far. False if there is none. */
  follow(snapshots: Snapshot[]): boolean {
    const said = this.#played.flatMap(({fromClient, frame}) => (fromClient ? [frame] : []));
    const heard = this.#played.flatMap(({fromClient, frame}) => (fromClient ? [] : [frame]));
    this.#scripts = snapshots.map(toScript);
    said.forEach((frame, index) => (this.#scripts = this.#expecting(frame, index)));
    for (const script of this.#scripts)
      script.faithful = heard.every(({data}, i) => script.replies[i]?.event.data.equals(data));
    return this.#scripts.length > 0;
  }

  /** Resolves when the conversation has ended, or has left the recordings. */
  async play(): Promise<Divergence | undefined> {
    const {client} = this;
    for (;;) {
      const next = client.next();
      if (await this.#reply(this.#lead(), next)) {
        await within(CLOSE_REPLY_MS, client.closed);
        return undefined;
      }
      const frame = await next;
      if ('code' in frame) return this.#answerClose(frame);
      this.#played.push({fromClient: true, frame});
      const index = this.#received++;
      const matching = this.#expecting(frame, index);
      if (matching.length === 0) {
        const expected = this.#scripts.flatMap(script => messageAt(script, index) ?? []);
        return {frame, index, nearest: this.#scripts[0].snapshot, expected, played: this.#played};
      }
      this.#scripts = matching;
    }
  }

  #expecting(frame: Message, index: number): Script[] {
    if (this.#scripts.length === 0) return [];
    const {request} = this.#scripts[0].snapshot;
    const {bindings, needs} = this;
    const sent = sayingOf(needs.keys, request, frame);
    const isFresh = bindings.freshAmong(sent.values, now());
    const {likeness, values} = bindings.toRecordedRequest.isEmpty
      ? sent
      : sayingOf(needs.keys, request, frame, bindings);
    const matching = this.#scripts.flatMap(script => {
      const expected = messageAt(script, index);
      const old = expected && sayingOf(needs.keys, request, expected);
      const fits =
        old?.likeness === likeness &&
        bindings.canPair(values, old.values, timeOf(script.snapshot, expected!), now(), isFresh);
      return fits ? {script, recorded: old.values} : [];
    });

    // Lasting values can have only one pair: with themselves, or else with the best conversation's.
    const lastingIn = (all: GeneratedValue[]): string =>
      JSON.stringify(all.map(({life, text}) => life === 'lasting' && text));
    const best = matching.find(({recorded}) => lastingIn(recorded) === lastingIn(values)) ?? matching[0];
    const agreeing = matching.filter(({recorded}) => lastingIn(recorded) === lastingIn(best.recorded));
    for (const [i, value] of values.entries()) {
      if (best && isFresh(value)) bindings.bind(value, best.recorded[i]);
      if (value.life !== 'lasting')
        for (const {script, recorded} of agreeing) script.echo.add(recorded[i], value.text);
    }
    return agreeing.map(({script}) => script);
  }

  /** The conversation to answer from. Of those that went alike so far, one whose client left early has less to say. */
  #lead(): Script {
    const due = (script: Script): number => {
      let count = this.#replied;
      while (this.#isDue(script, count)) count++;
      return count;
    };
    const lead = this.#scripts.reduce((best, script) =>
      (Number(script.faithful) - Number(best.faithful) || due(script) - due(best)) > 0 ? script : best,
    );
    // What another conversation said earlier does not stand in for this one's answers to the latest message.
    if (!lead.faithful) {
      const first = lead.replies.findIndex(({after}) => after >= this.#received);
      if (first >= 0) this.#replied = Math.min(this.#replied, first);
    }
    return lead;
  }

  #isDue({replies}: Script, index = this.#replied): boolean {
    return replies[index]?.after <= this.#received;
  }

  /** Sends what is due. True if that closed the conversation. `next` is the client's coming frame, if there can be one. */
  async #reply(lead: Script, next?: Promise<Frame>): Promise<boolean> {
    const awaitsClient = (script: Script): boolean =>
      !this.#isDue(script) && messageAt(script, this.#received) !== undefined;
    let waitedFor = 0;
    for (; this.#isDue(lead); this.#replied++) {
      const {event, pause} = lead.replies[this.#replied];
      // Once for each point at which another conversation comes to the client's turn.
      const waiting = this.#scripts.filter(awaitsClient).length;
      if (next && waiting > waitedFor) {
        waitedFor = waiting;
        const frame = await within(GIVE_WAY_MS, next);
        if (frame && 'binary' in frame) return false;
      }
      if (next && this.held?.snapshot === lead.snapshot) {
        const opened = this.held.gate(lead.snapshot.conversation!.indexOf(event)).catch(ignore);
        if (await Promise.race([opened, this.client.closed])) return false;
      }
      const isPaced = next && this.needs.isPaced && pause > 0;
      if (isPaced && (await within(pause, this.client.closed))) return false;
      const data = await this.#asLive(event, lead);
      const frame =
        event.code === undefined ? {binary: event.binary === true, data} : {code: event.code, data};
      await this.client.send(frame);
      if ('code' in frame) return true;
      this.#played.push({fromClient: false, frame});
      for (const script of this.#scripts)
        script.faithful &&= script.replies[this.#replied]?.event.data.equals(event.data) ?? false;
    }
    return false;
  }

  async #asLive({data, binary}: Message, {echo}: Script): Promise<Buffer> {
    const {redactor} = this.needs;
    const translations = [echo, this.bindings.toLive];
    let live: WholeBody = data;
    if (translations.some(({isEmpty}) => !isEmpty)) {
      const translator = new Translator(translations, headersOfMessage(binary));
      live = await editContent(live, start => translator.body(start));
    }
    return inMemory(await editContent(live, () => redactor.revealToClient));
  }

  /** With what the backend said to that close, if it was recorded; else with an echo, as servers do. */
  async #answerClose(frame: Frame & {code: number}): Promise<undefined> {
    const script = this.#scripts.find(
      other =>
        other.sends[this.#received]?.code === frame.code &&
        (!this.#isDue(other) || other.replies[this.#replied].crossedClose),
    );
    this.#received++;
    if (frame.code === DROPPED || !script || !(await this.#reply(script))) await this.client.send(frame);
    return undefined;
  }
}
