import type {WebSocketEvent} from '../../har/entry';
import type {Library} from '../library';
import {editBuffer} from '../redaction/edits';
import type {Snapshot} from '../store';
import {messageId} from './messages';
import {DROPPED, type Frame, type Peer} from './peer';
import {CLOSE_REPLY_MS, within} from './relay';

/** One recorded conversation, as the two sides' turns. */
interface Script {
  snapshot: Snapshot;
  sends: WebSocketEvent[];
  /** `after` counts the client's events before it; `pause` is the time since the event before it. */
  replies: {event: WebSocketEvent; after: number; pause: number}[];
  /** It has the very replies that the client has had. */
  faithful: boolean;
}

/** A client message that no recorded conversation has at this point. */
export interface Divergence {
  frame: Frame & {binary: boolean};
  /** From 0, among the client's messages. */
  index: number;
  nearest: Snapshot;
  expected?: WebSocketEvent;
  /** All that was said up to and including the message. */
  played: {fromClient: boolean; frame: Frame}[];
}

function toScript(snapshot: Snapshot): Script {
  const script: Script = {snapshot, sends: [], replies: [], faithful: true};
  let previous = 0;
  for (const event of snapshot.conversation ?? []) {
    if (event.fromClient) script.sends.push(event);
    else script.replies.push({event, after: script.sends.length, pause: event.at - previous});
    previous = event.at;
  }
  return script;
}

/** Plays the server's side of whichever recorded conversation the client turns out to be having. */
export class Player {
  #scripts: Script[];
  readonly #played: Divergence['played'] = [];
  #received = 0;
  #replied = 0;

  constructor(
    private readonly client: Peer,
    snapshots: Snapshot[],
    private readonly library: Library,
  ) {
    this.#scripts = snapshots.toSorted((a, b) => b.startedAt - a.startedAt).map(toScript);
  }

  /** Resolves when the conversation has ended, or has left the recordings. */
  async play(): Promise<Divergence | undefined> {
    for (;;) {
      const next = this.client.next();
      const closing = new Promise<true>(resolve => void next.then(frame => 'code' in frame && resolve(true)));
      if (await this.#reply(this.#best(), closing)) {
        await within(CLOSE_REPLY_MS, closing);
        return undefined;
      }
      const frame = await next;
      if ('code' in frame) return this.#answerClose(frame);
      this.#played.push({fromClient: true, frame});
      const {snapshot: nearest, sends} = this.#best();
      const idOf = (message: Pick<WebSocketEvent, 'binary' | 'data'>): string =>
        messageId(this.library.identifier, nearest.request, message);
      const [index, id] = [this.#received++, idOf(frame)];
      const expected = (script: Script): WebSocketEvent | undefined =>
        script.sends[index]?.code === undefined ? script.sends[index] : undefined;
      const matching = this.#scripts.filter(script => expected(script) && idOf(script.sends[index]) === id);
      if (matching.length === 0) {
        return {
          frame,
          index,
          nearest,
          expected: this.#scripts.map(expected).find(Boolean) ?? sends[index],
          played: this.#played,
        };
      }
      this.#scripts = matching;
    }
  }

  /** Of conversations that went alike so far, one whose client left early has less to say. */
  #best(): Script {
    const due = ({replies}: Script): number => {
      let count = this.#replied;
      while (replies[count]?.after <= this.#received) count++;
      return count;
    };
    return this.#scripts.reduce((best, script) =>
      (Number(script.faithful) - Number(best.faithful) || due(script) - due(best)) > 0 ? script : best,
    );
  }

  /** Sends what is due. True if that closed the conversation. */
  async #reply({replies}: Script, closing?: Promise<true>): Promise<boolean> {
    const {redactor, settings} = this.library;
    for (; replies[this.#replied]?.after <= this.#received; this.#replied++) {
      const {event, pause} = replies[this.#replied];
      if (closing && settings.timing === 'recorded' && (await within(pause, closing))) return false;
      const data = redactor.knowsSecrets ? editBuffer(event.data, redactor.reveal) : event.data;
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

  /** With what the backend said to that close, if it was recorded; else with an echo, as servers do. */
  async #answerClose(frame: Frame & {code: number}): Promise<undefined> {
    const script = this.#scripts.find(
      ({sends, replies}) =>
        sends[this.#received]?.code === frame.code && !(replies[this.#replied]?.after <= this.#received),
    );
    this.#received++;
    if (frame.code === DROPPED || !script || !(await this.#reply(script))) await this.client.send(frame);
    return undefined;
  }
}
