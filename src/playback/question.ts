import type {Credentials} from '../matching/credentials';
import type {Key} from '../matching/key';
import type {Snapshot} from '../matching/snapshot';
import type {Variants} from '../matching/variants';
import {EMPTY} from '../message/body';
import type {HeaderList} from '../message/headers';
import {type ProxyRequest, type RequestSummary, summarize} from '../message/request';
import type {Headers, Question} from '../timeline/question';
import type {ScenarioKeeper} from './scenarios/keeper';
import type {Scope} from './scope';

interface Needs {
  variants: Variants;
  keeper: Pick<ScenarioKeeper, 'isFresh'>;
  /** The `sequence` option. */
  sequence?: false | ((request: RequestSummary) => boolean);
  canAsk: boolean;
}

/** Puts a request to the timeline. What it may not need is worked out only when it asks. */
export class RequestQuestion implements Question {
  readonly key: Key;
  private readonly request: ProxyRequest;
  readonly sketch: Credentials | undefined;
  readonly entries: Snapshot[];
  readonly sequence: boolean | undefined;
  readonly canAsk: boolean;
  readonly #sent: HeaderList;
  readonly #scope: Scope;
  #headers?: Headers;
  #credentials?: Credentials;

  constructor(
    private readonly needs: Needs,
    {request, scope, key, headers}: {request: ProxyRequest; scope: Scope; key: Key; headers: HeaderList},
    snapshots: Snapshot[],
  ) {
    const {variants, sequence, canAsk} = needs;
    this.key = key;
    this.request = request;
    this.#sent = headers;
    this.#scope = scope;
    this.sketch = variants.credentials.sketch(headers);
    if (!this.sketch) this.#credentials = variants.credentials.live(headers);
    this.entries = variants.fitting(snapshots, headers);
    this.sequence = sequence && (sequence(summarize(request)) || undefined);
    this.canAsk = canAsk;
  }

  get credentials(): Credentials {
    return (this.#credentials ??= this.needs.variants.credentials.live(this.#sent));
  }

  get isUpgrade(): boolean {
    return this.request.upgrade !== undefined;
  }

  get hasBody(): boolean {
    return this.request.body !== EMPTY;
  }

  isFresh(entry: Snapshot): boolean {
    return this.needs.keeper.isFresh(this.#scope, entry, this.request);
  }

  headers(): Headers {
    return (this.#headers ??= this.needs.variants.meaningfulLive(this.#sent));
  }

  headersOf(entry: Snapshot): Headers {
    return this.needs.variants.meaningfulStored(entry);
  }

  credentialsOf(entry: Snapshot): Credentials {
    return this.needs.variants.credentials.stored(entry);
  }

  isPersonal(entry: Snapshot): boolean {
    return this.needs.variants.variesByCredentials(entry);
  }

  rank(entry: Snapshot): number {
    return this.needs.variants.closeness(entry, this.#sent);
  }
}
