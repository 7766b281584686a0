import type {HeaderList} from '../message/headers';
import {type ProxyRequest, summarize} from '../message/request';
import type {Headers, Question} from '../timeline/question';
import type {Key} from '../matching/key';
import type {Library} from '../wiring';
import type {Credentials} from '../matching/credentials';
import type {Snapshot} from '../matching/snapshot';

/** Puts a request to the timeline. What it may not need is worked out only when it asks. */
export class RequestQuestion implements Question {
  readonly credentials: Credentials;
  readonly entries: Snapshot[];
  readonly sequence: boolean | undefined;
  readonly canAsk: boolean;
  readonly #sent: HeaderList;
  #headers?: Headers;

  constructor(
    private readonly library: Library,
    private readonly request: ProxyRequest,
    readonly key: Key,
    snapshots: Snapshot[],
    private readonly isFreshFor: (entry: Snapshot, request: ProxyRequest) => boolean,
  ) {
    const {variants, settings} = library;
    const {headers} = request;
    this.#sent = headers;
    this.credentials = variants.credentials.live(headers);
    this.entries = snapshots.filter(entry => variants.fit(entry, headers));
    this.sequence = settings.sequence && (settings.sequence(summarize(request)) || undefined);
    this.canAsk = settings.mode !== 'replay';
  }

  get isUpgrade(): boolean {
    return this.request.upgrade !== undefined;
  }

  isFresh(entry: Snapshot): boolean {
    return this.isFreshFor(entry, this.request);
  }

  headers(): Headers {
    return (this.#headers ??= this.library.variants.meaningfulLive(this.#sent));
  }

  headersOf(entry: Snapshot): Headers {
    return this.library.variants.meaningfulStored(entry);
  }

  credentialsOf(entry: Snapshot): Credentials {
    return this.library.variants.credentials.stored(entry);
  }

  isPersonal(entry: Snapshot): boolean {
    return this.library.variants.variesByCredentials(entry);
  }

  rank(entry: Snapshot): number {
    return this.library.variants.closeness(entry, this.#sent);
  }
}
