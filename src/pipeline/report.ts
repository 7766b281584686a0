import type {Drift} from '../matching/drift/finding';
import type {MissDetails} from '../support/errors';
import {type Mask, masked} from '../support/masked';
import {type Redacted, RedactedList} from './redacted-list';

export type Outcome = 'hit' | 'recorded' | 'refreshed' | 'stale' | 'miss' | 'forwarded' | 'rule' | 'error';

export interface Miss extends MissDetails {
  method: string;
  url: string;
  message: string;
}

/** What a proxy has done since it was created. */
export interface Report {
  /** Answered from a fresh snapshot, or from a backend call that another request had started. */
  hits: number;
  recorded: number;
  /** Fetched again in place of an older snapshot. */
  refreshed: number;
  /** Answered from an expired snapshot. */
  stale: number;
  /** Sent to the backend and not stored. */
  forwarded: number;
  /** Answered or blocked by a rule. */
  ruled: number;
  errors: number;
  misses: Miss[];
  drift: Drift[];
  warnings: string[];
  /** What was kept out of the snapshots that it has recorded or confirmed. */
  redacted: Redacted[];
  /** Each `host:port` that a tunnel has reached unread, so that its traffic was live and is in no snapshot. */
  tunnelled: string[];
}

/** Keeps the tally for a report. */
export class Reporter {
  readonly redactedList = new RedactedList();
  readonly #counts = {hit: 0, recorded: 0, refreshed: 0, stale: 0, miss: 0, forwarded: 0, rule: 0, error: 0};
  readonly #misses: Miss[] = [];
  readonly #drift = new Map<string, Drift>();
  readonly #warnings = new Set<string>();
  readonly #tunnelled = new Set<string>();

  /** `mask` is applied as a text leaves, by when more secrets may be known. */
  constructor(
    private readonly log: (line: string) => void,
    private readonly mask: Mask,
  ) {}

  count(outcome: Outcome): void {
    this.#counts[outcome]++;
  }

  recount(from: Outcome, to: Outcome): void {
    this.#counts[from]--;
    this.#counts[to]++;
  }

  miss(miss: Miss): void {
    this.#misses.push(miss);
  }

  tunnel(authority: string): void {
    this.#tunnelled.add(authority);
  }

  /** Only what may break a client is logged. */
  drift(findings: Drift[]): void {
    for (const finding of findings) {
      const {kind, method, url, path, change, file} = finding;
      const id = `${file} ${path} ${change}`;
      if (kind === 'breaking' && !this.#drift.has(id))
        this.log(this.mask(`hcp: breaking drift in ${method} ${url}: ${path}: ${change}`));
      this.#drift.set(id, finding);
    }
  }

  /** The same warning is given once. */
  warn(message: string): void {
    if (this.#warnings.has(message)) return;
    this.#warnings.add(message);
    this.log(this.mask(`hcp: ${message}`));
  }

  get staleCount(): number {
    return this.#counts.stale;
  }

  get hasReplayed(): boolean {
    return this.#counts.hit + this.#counts.stale > 0;
  }

  get hasMisses(): boolean {
    return this.#misses.length > 0;
  }

  report(): Report {
    const {hit, recorded, refreshed, stale, forwarded, rule, error} = this.#counts;
    const lists = masked(
      {
        misses: this.#misses,
        drift: [...this.#drift.values()],
        warnings: [...this.#warnings],
        redacted: this.redactedList.items,
        tunnelled: [...this.#tunnelled],
      },
      this.mask,
    );
    const report = {hits: hit, recorded, refreshed, stale, forwarded, ruled: rule, errors: error, ...lists};
    // A suite that compares the whole report, as the first release gave it, must not fail over an empty list.
    for (const name of ['redacted', 'tunnelled'] as const)
      Object.defineProperty(report, name, {enumerable: report[name].length > 0});
    return report;
  }
}
