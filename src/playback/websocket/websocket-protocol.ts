import type {Snapshot} from '../../matching/snapshot';
import {ignore} from '../../message/body';
import type {ProxyResponse} from '../../message/response';
import type {Turn} from '../../timeline/turn';
import type {KeyedRequest} from '../keyed-request';
import {PlainHttp} from '../plain-http';
import type {Answer} from '../protocol';
import type {Recorder, RecordingTarget} from '../record/recorder';
import type {Gate} from '../replay/waiting';
import {type ConversationNeeds, Conversations, type Taping} from './conversations';
import {clientSideOf} from './messages';

interface Needs extends ConversationNeeds {
  recorder: () => Recorder;
  maxBodySize: number;
  /** An expired conversation answers if the backend fails. */
  fallsBack: boolean;
}

/** Puts WebSockets on the timeline. A handshake that is turned down is an answer like any other. */
export class WebSocketProtocol extends PlainHttp {
  readonly #conversations: Conversations;

  constructor(private readonly needs: Needs) {
    super(needs.recorder, needs.maxBodySize);
    this.#conversations = new Conversations(needs);
  }

  override async record(keyed: KeyedRequest, target: RecordingTarget): Promise<ProxyResponse> {
    keyed.transit.outcome = this.recorder().outcomeFor(target);
    const opening = this.recorder().safeguard.inTime(
      keyed,
      target,
      this.#conversations.record(keyed, this.#taping(keyed, target)),
    );
    const answer = await opening.catch(ignore);
    return answer?.upgraded ? answer : super.record(keyed, target, () => opening);
  }

  override replay(keyed: KeyedRequest, turn: Turn, response: Answer, gate?: Gate): Answer {
    return turn.choice!.entry.conversation ? this.#replayConversation(keyed, turn, response, gate) : response;
  }

  close(): Promise<void> {
    return this.#conversations.close();
  }

  #taping(keyed: KeyedRequest, target: RecordingTarget): Taping {
    return {call: target.call, save: capture => this.recorder().save(keyed, target, capture)};
  }

  /** Which one the client is having shows only as it goes on, so all that are like the timeline's choice take part. */
  async #replayConversation(
    keyed: KeyedRequest,
    turn: Turn,
    handshake: Answer,
    gate?: Gate,
  ): Promise<ProxyResponse> {
    const {question} = turn;
    const canRecord = question.canAsk && keyed.transit.outcome === 'hit';
    const alike = this.#alike(turn);
    const usable = alike.filter(other => !canRecord || question.isFresh(other));
    const expired = this.needs.fallsBack ? alike.filter(other => !usable.includes(other)) : [];
    const begin = (): Taping =>
      this.#taping(keyed, this.recorder().begin(keyed, {...turn, repeats: undefined, isReplaying: true}));
    return this.#conversations.replay(
      keyed,
      await handshake,
      usable,
      gate,
      canRecord ? {begin, expired} : undefined,
    );
  }

  /** The chosen one first, and then one for each other thing that a client said. */
  #alike({choice, own, question}: Turn): Snapshot[] {
    const {entry: chosen, step} = choice!;
    const isAlike = ({steps, after, sequence}: Snapshot): boolean =>
      step
        ? steps!.some(other => other.near === step.near)
        : !steps && after === chosen.after && sequence === chosen.sequence;
    const isInSeries = (entry: Snapshot): number =>
      Number(choice!.series.some(other => other.entry === entry));
    const others = (step ? own : question.entries)
      .filter(entry => entry.conversation && isAlike(entry))
      .sort((a, b) => isInSeries(b) - isInSeries(a) || b.startedAt - a.startedAt);
    const bySide = new Map<string, Snapshot>();
    for (const entry of [chosen, ...others]) {
      const side = clientSideOf(this.needs.keys, chosen.request, entry, 'passing');
      if (!bySide.has(side)) bySide.set(side, entry);
    }
    return [...bySide.values()];
  }
}
