import type {ProxyRequest} from '../message/request';
import type {Scope} from '../playback/scope';
import type {Door, Scoping} from '../scoping';

/** With no stack, which would only point into this package. */
export const faultError = (message: string): Error =>
  Object.assign(new Error(message), {stack: `Error: ${message}`});

/** The scope of one attempt at a test, or of a suite's hooks. */
export class TestScope {
  readonly #scope: Scope;
  #door?: Door;
  #hasFailed = false;
  /** Hooks start servers and queues for the tests that follow. */
  isOfHooks = false;

  constructor(
    private readonly scoping: Scoping,
    readonly name: string,
    isRetry: boolean,
    private readonly onFailure: () => void,
  ) {
    this.#scope = scoping.scopes.open(name);
    this.#scope.isRetry = isRetry;
    this.#scope.hasFailed = () => this.#hasFailed;
  }

  /** For a door that outlives the test. */
  get scope(): Scope {
    return this.#scope;
  }

  /** Tells the requests of tests that run side by side apart, and those that outlive their test. */
  run<T>(work: () => T): T {
    return this.scoping.run(this.#whileOpen, work);
  }

  /** An address of the proxy for this test alone, as for a browser. It closes with the test. */
  get url(): string {
    return (this.#door ??= this.scoping.openDoor(() => this.#scope)).url;
  }

  /** The misses and damaged snapshots since the last call, as the error that the test is to fail with. */
  takeFault(): Error | undefined {
    const faults = this.scoping.takeFaults(this.#scope);
    if (faults.length === 0) return undefined;
    this.#fail();
    return faultError(faults.join('\n\n'));
  }

  /** A fault that has not been taken is left for the end of the run. */
  leave(hasFailed: boolean): void {
    if (hasFailed) this.#fail();
    this.#door?.close();
    this.scoping.scopes.end(this.#scope);
  }

  /** A server or a queue that outlives the test which started it works for the later ones. */
  readonly #whileOpen = (request?: ProxyRequest): Scope => {
    const {scopes, warn} = this.scoping;
    const heir = scopes.isOpen(this.#scope) ? undefined : scopes.implied;
    if (heir && request && !this.isOfHooks && heir.name !== this.name)
      warn(
        request,
        `was caused by the test ${this.name}, which had ended, so it counts for ${heir.name || 'the top folder'}. Await it in its test, or start what sends it in a hook that runs once.`,
      );
    return heir ?? this.#scope;
  };

  #fail(): void {
    this.#hasFailed = true;
    this.onFailure();
  }
}
