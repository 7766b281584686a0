import {hash} from 'node:crypto';
import type {Step} from '../har/entry';

/** One occurrence of a write. */
export interface Write {
  /** `ID#OCCURRENCE`, counting from 1. */
  tag: string;
  /** For people: its file's name. */
  label: string;
  /** How often it had come before. */
  repeat: number;
}

/** Enough to find the closest step; listing them all would make a suite's snapshots grow with its square. */
const RECENT = 6;

const idOf = (tag: string): string => tag.slice(0, tag.indexOf('#'));
const weightOf = (tag: string): number => hash('sha256', tag, 'buffer').readUInt32BE(0);
const digestOf = (sum: number, size: number): string =>
  size === 0 ? '' : (sum >>> 0).toString(16).padStart(8, '0');

/** The writes that have happened in one scope. Their digest is a sum, so their order does not count in it. */
export class History {
  size = 0;
  digest = '';
  #sum = 0;
  readonly #byId = new Map<string, {count: number; latestAt: number}>();
  #log: Write[] = [];
  /** Sent, but not yet answered. */
  readonly #underWay = new Set<Write>();

  get latest(): Write | undefined {
    return this.#log.at(-1);
  }

  note(id: string, name: string): Write {
    const repeat = this.#byId.get(id)?.count ?? 0;
    const write = {tag: `${id}#${repeat + 1}`, label: repeat > 0 ? `${name}#${repeat + 1}` : name, repeat};
    this.#byId.set(id, {count: repeat + 1, latestAt: ++this.size});
    this.#sum = (this.#sum + weightOf(write.tag)) >>> 0;
    this.digest = digestOf(this.#sum, this.size);
    const needed = RECENT + this.#underWay.size;
    if (this.#log.push(write) > 2 * needed) this.#log = this.#log.slice(-needed);
    return write;
  }

  /** Until the function that it returns is called, no new step depends on the write. */
  holdOpen(write: Write): () => void {
    this.#underWay.add(write);
    return () => void this.#underWay.delete(write);
  }

  has(tag: string): boolean {
    return (this.#byId.get(idOf(tag))?.count ?? 0) >= Number(tag.slice(tag.indexOf('#') + 1));
  }

  /** Whether the write has come, in any occurrence, since the history had this size. */
  hasSince(tag: string, size: number): boolean {
    return (this.#byId.get(idOf(tag))?.latestAt ?? 0) > size;
  }

  /** Where a request stands that comes now: after the writes that have been answered, and during the others. */
  now(): Pick<Step, 'writes' | 'history' | 'recent' | 'after' | 'during'> {
    const during = [...this.#underWay].map(({tag}) => tag);
    const recent = this.#log
      .filter(write => !this.#underWay.has(write))
      .slice(-RECENT)
      .reverse();
    return {
      writes: this.size - during.length,
      history: this.#digestWithout(during),
      recent: recent.map(({tag}) => tag),
      after: recent[0]?.label,
      during,
    };
  }

  /** Whether all the writes before the step have happened, and no others but those that it overlapped. */
  fits(step: Step): boolean {
    if (step.history === this.digest) return true;
    const surplus = this.size - step.writes;
    if (surplus <= 0 || surplus > step.during.length) return false;
    return step.history === this.#digestWithout(step.during.filter(tag => this.has(tag)));
  }

  /**
   * Scores to compare in turn, higher being closer. They go by the unbroken run of the step's last writes that
   * have happened, so that a test which runs alone finds its own steps.
   */
  closeness({recent}: Step): number[] {
    const needed = new Map<string, number>();
    const times: number[] = [];
    for (const id of recent.map(idOf)) {
      const happened = this.#byId.get(id);
      needed.set(id, (needed.get(id) ?? 0) + 1);
      if (!happened || happened.count < needed.get(id)!) break;
      times.push(happened.latestAt);
    }
    return [Math.max(0, ...times), times.length, times[0] ?? 0, Number(times.length === recent.length)];
  }

  #digestWithout(tags: string[]): string {
    const sum = tags.reduce((rest, tag) => rest - weightOf(tag), this.#sum);
    return digestOf(sum, this.size - tags.length);
  }
}
