import type {Snapshot} from '../../../matching/snapshot';
import type {History} from '../../../timeline/history';
import type {Turn} from '../../../timeline/turn';
import {outcomeOf, type RecordedCall, recordedCallsOf, type RpcCall} from './calls';

/** What the timeline would make of the request if it were this entry's. */
export type Consider = (entry: Snapshot) => Turn;

const writesBefore = ({entry, followsWrite}: RecordedCall): number[] =>
  entry.steps!.map(({writes}) => writes + Number(followsWrite));

const tagOf = ({write, steps}: Snapshot): string => `${write}#${steps![0].repeat + 1}`;

/** The calls that earlier runs recorded at one URL, and how far this run has come among them. */
export class Endpoint {
  /** The entries of writes that the timeline has had. */
  readonly started = new Set<string>();
  /** The start of the latest entry that has answered as a whole. */
  reached = 0;
  #calls?: RecordedCall[];

  constructor(
    private readonly history: History,
    private readonly read: () => Snapshot[],
  ) {}

  /** Read once, before this run has recorded anything there. */
  get calls(): RecordedCall[] {
    return (this.#calls ??= this.read()
      .sort((a, b) => a.startedAt - b.startedAt)
      .flatMap(recordedCallsOf));
  }

  /** The recordings of this call that are for this caller, and fresh enough. */
  optionsFor(call: RpcCall, consider: Consider): RecordedCall[] {
    return this.calls.filter(({entry, meaning}) => {
      if (meaning !== call.meaning) return false;
      const {own, question} = consider(entry);
      return own.some(({ref}) => ref === entry.ref) && (!question.canAsk || question.isFresh(entry));
    });
  }

  /** Each answers once: it is of a batch that is partly served, or of the entry whose turn it is. */
  nextWrite(options: RecordedCall[], consider: Consider): RecordedCall | undefined {
    return options.find(({entry, isServed}) => {
      const {action, choice} = consider(entry);
      const isItsTurn = action === 'replay' && !choice!.isSpent && choice!.entry.ref === entry.ref;
      return !isServed && (this.started.has(entry.ref) || isItsTurn);
    });
  }

  /** The next that was recorded after the very writes that have happened; past the end, the last. */
  dueRead(options: RecordedCall[]): RecordedCall | undefined {
    const latest = this.history.latest?.tag;
    const series = options.filter(({entry, followsWrite}) =>
      followsWrite ? tagOf(entry) === latest : entry.steps!.some(step => this.history.fits(step)),
    );
    return series.find(({entry, isServed}) => !isServed && entry.startedAt > this.reached) ?? series.at(-1);
  }

  /** For a read that follows, in its own batch, the write that `entry` recorded. */
  readAfter(entry: Snapshot, options: RecordedCall[]): RecordedCall | undefined {
    return options.find(one =>
      one.followsWrite
        ? one.entry === entry
        : one.entry.steps!.some(({recent}) => recent[0] === tagOf(entry)),
    );
  }

  /** One that got the same reply both before this point and after it. */
  steadyRead(options: RecordedCall[]): RecordedCall | undefined {
    const counts = options.flatMap(writesBefore);
    const {size} = this.history;
    const isAround = counts.some(count => count <= size) && counts.some(count => count > size);
    return isAround && new Set(options.map(outcomeOf)).size === 1 ? options[0] : undefined;
  }

  closestRead(options: RecordedCall[]): RecordedCall | undefined {
    return options.findLast(one => writesBefore(one).some(count => count <= this.history.size)) ?? options[0];
  }
}
