import type {ProxyResponse} from '../../message/response';
import type {Turn} from '../../timeline/turn';
import type {Gate} from '../replay/waiting';
import type {Inquiry} from '../keyed-request';
import type {Library} from '../../wiring';
import type {Snapshot} from '../../matching/snapshot';
import {clientSideOf} from './messages';
import type {Taping, WebSockets} from './websockets';

/** Decides which of a URL's recorded conversations may answer. Each has an age of its own. */
export class Conversations {
  constructor(
    private readonly library: Library,
    private readonly webSockets: WebSockets,
    private readonly beginTaping: (inquiry: Inquiry, turn: Turn) => Taping,
  ) {}

  /** Which one the client is having shows only as it goes on, so all that are like the timeline's choice take part. */
  async replay(
    inquiry: Inquiry,
    turn: Turn,
    handshake: ProxyResponse | Promise<ProxyResponse>,
    gate?: Gate,
  ): Promise<ProxyResponse> {
    const {question} = turn;
    const canRecord = question.canAsk && inquiry.transit.outcome === 'hit';
    const alike = this.#alike(turn);
    const usable = alike.filter(other => !canRecord || question.isFresh(other));
    const expired =
      this.library.settings.mode === 'auto' ? alike.filter(other => !usable.includes(other)) : [];
    const begin = (): Taping => this.beginTaping(inquiry, {...turn, repeats: undefined, isReplaying: true});
    return this.webSockets.replay(
      inquiry,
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
      const side = clientSideOf(this.library.identifier, chosen.request, entry.conversation);
      if (!bySide.has(side)) bySide.set(side, entry);
    }
    return [...bySide.values()];
  }
}
