import type {ProxyResponse} from '../../message/response';
import {type Choice, choose, type Question} from '../choice';
import type {Library} from '../library';
import type {Capture} from '../recording';
import {type Slot, standsInPlace} from '../slots';
import type {Snapshot} from '../store';
import type {WebSockets} from './websockets';

/** What conversations have in common with other snapshots. */
interface Upkeep {
  isFresh(snapshot: Snapshot, question: Question, now: number): boolean;
  save(question: Question, slot: Slot, capture: Capture): Promise<void>;
}

/** Decides which of a URL's recorded conversations may answer. Each has an age of its own. */
export class Conversations {
  constructor(
    private readonly library: Library,
    private readonly webSockets: WebSockets,
    private readonly upkeep: Upkeep,
  ) {}

  chooseFresh(snapshots: Snapshot[], question: Question, now: number): Choice | undefined {
    const fresh = snapshots.filter(other => other.conversation && this.upkeep.isFresh(other, question, now));
    const choice = choose(fresh, question, this.library.variants);
    return choice && standsInPlace(choice, question) ? choice : undefined;
  }

  /** Which one the client is having shows only as it goes on, so all that are like `chosen` take part. */
  async replay(
    question: Question,
    chosen: Snapshot,
    handshake: ProxyResponse | Promise<ProxyResponse>,
    isFresh: boolean,
  ): Promise<ProxyResponse> {
    const {store, variants, settings} = this.library;
    const {file, after, sequence} = chosen;
    const now = Date.now();
    const canRecord = isFresh && settings.mode !== 'replay';
    const alike = store
      .find(question.scope.folder, question.key, now)
      .filter(
        other =>
          other.conversation &&
          other.after === after &&
          other.sequence === sequence &&
          variants.fit(other, question.transit.request.headers),
      );
    const usable = alike.filter(other => !canRecord || this.upkeep.isFresh(other, question, now));
    const expired = settings.mode === 'auto' ? alike.filter(other => !usable.includes(other)) : [];
    const save = (capture: Capture): Promise<void> =>
      this.upkeep.save(question, {file, after, sequence}, capture);
    return this.webSockets.replay(
      question,
      await handshake,
      usable.length > 0 ? usable : [chosen],
      canRecord ? {save, expired} : undefined,
    );
  }
}
