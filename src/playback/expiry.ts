import type {RecordedRequest} from '../har/entry';
import type {Snapshot} from '../matching/snapshot';
import {type ProxyRequest, type RequestSummary, summarize} from '../message/request';
import {splitUrl} from '../message/url';
import {now} from '../support/clock';
import type {ModeRules} from './modes';

/** In milliseconds. */
export type Ttl = number | ((request: RequestSummary) => number);

/** Tells fresh snapshots from expired ones. */
export class Expiry {
  readonly #fetched = new Set<string>();

  constructor(
    private readonly ttl: Ttl,
    private readonly trusts: ModeRules['trusts'],
  ) {}

  isFresh(
    snapshot: Snapshot,
    request: ProxyRequest | RecordedRequest,
    checkedAt = snapshot.checkedAt,
  ): boolean {
    if (this.trusts === 'this run') return this.#fetched.has(snapshot.ref);
    return this.trusts === 'ttl' && Math.max(0, now() - checkedAt) < this.ttlOf(request);
  }

  /** This run has recorded or confirmed the entry. */
  noteFetched(ref: string): void {
    if (this.trusts === 'this run') this.#fetched.add(ref);
  }

  ttlOf(request: ProxyRequest | RecordedRequest): number {
    const {ttl} = this;
    return typeof ttl === 'number'
      ? ttl
      : ttl(summarize('url' in request ? {...request, ...splitUrl(request.url)} : request));
  }
}
