import type * as CallerContextModule from './intercept/caller-context';
import {SCOPE_HEADER} from './intercept/markers';
import type {Listener} from './listeners/listener';
import type {ProxyRequest} from './message/request';
import {percentDecode} from './message/url';
import type {Client} from './pipeline/exchange';
import type {Scope} from './playback/scope';
import type {Scopes} from './playback/scopes';
import {fromBytes} from './redaction';
import {lazyModule} from './support/lazy';
import {getOrCreate} from './support/maps';

const callerContext = lazyModule<typeof CallerContextModule>(`${__dirname}/intercept/caller-context`);

/** Gives a scope, or nothing to leave the choice to what comes next. */
export type ScopeSource = (request?: ProxyRequest) => Scope | undefined;

/** An address of the proxy whose requests get a scope of their own. */
export interface Door {
  url: string;
  close(): void;
}

/** Tells each request's scope: by its header, else by the port that it came to, else by the code that made it. */
export class Scoping {
  readonly #byPort = new Map<number, ScopeSource>();
  readonly #doors = new Map<string, Door>();
  /** The test that last entered each scope by `withScope`. */
  readonly #testOf = new WeakMap<Scope, Scope>();
  /** The misses and damaged snapshots that no test has been failed for. They are kept only once this is set. */
  faults?: {scope: Scope; message: string}[];
  #listener?: Listener;
  #isWatched = false;
  #stopWatching?: () => void;

  constructor(
    readonly scopes: Scopes,
    /** `rest` follows the request's method and URL. */
    readonly warn: (request: ProxyRequest, rest: string) => void,
  ) {}

  /** With each start of the proxy, and with nothing at its stop. */
  attach(listener?: Listener): void {
    this.#stopWatching?.();
    this.#stopWatching = undefined;
    this.#byPort.clear();
    this.#doors.clear();
    this.#listener = listener;
    if (this.#isWatched) this.#watch();
  }

  /** Takes the header out. */
  scopeOf(request: ProxyRequest, client: Client): Scope {
    const named = request.headers.get(SCOPE_HEADER);
    if (named !== undefined) request.headers.delete(SCOPE_HEADER);
    // Asked for every request, as the list of those that were sent must keep up.
    const byCaller = this.#isWatched ? this.#sourceInCaller(request, client) : undefined;
    if (named !== undefined) return this.scopes.named(fromBytes(percentDecode(named)));
    const byPort =
      this.#byPort.size > 0 && !client.isInProcess
        ? this.#byPort.get(client.incoming.socket.localPort!)
        : undefined;
    const scope = byPort?.() ?? byCaller?.(request) ?? this.scopes.implied;
    if (!scope)
      this.warn(
        request,
        'came while several tests ran, from none that can be told, so it went to the top folder. Send it with proxy.withScope(), proxy.forScope() or X-Hcp-Scope.',
      );
    return scope ?? this.scopes.current;
  }

  /** One in a scope that a test has named for itself is that test's. */
  noteFault(scope: Scope, message: string): void {
    const test = scope.isTest || !scope.name ? scope : (this.#testOf.get(scope) ?? this.scopes.implied);
    this.faults?.push({scope: test ?? scope, message});
  }

  /** Those of one scope, or all. */
  takeFaults(of?: Scope): string[] {
    const taken = this.faults?.filter(({scope}) => !of || scope === of) ?? [];
    this.faults &&= this.faults.filter(fault => !taken.includes(fault));
    return [...new Set(taken.map(({message}) => message))];
  }

  run<T>(source: ScopeSource, work: () => T): T {
    this.#isWatched = true;
    this.#watch();
    return callerContext().runWith(this, source, work);
  }

  runNamed<T>(name: string, work: () => T): T {
    const outer = callerContext().valueInContext(this) as ScopeSource | undefined;
    return this.run(() => {
      const scope = this.scopes.named(name);
      const around = outer?.();
      const test = around?.isTest ? around : around && this.#testOf.get(around);
      if (test) this.#testOf.set(scope, test);
      return scope;
    }, work);
  }

  openDoor(source: ScopeSource): Door {
    const {url, port, close} = this.#listener!.listenAlso();
    this.#byPort.set(port, source);
    return {url, close: () => this.#byPort.delete(port) && close()};
  }

  doorTo(name: string): Door {
    return getOrCreate(this.#doors, name, () => this.openDoor(() => this.scopes.named(name)));
  }

  #watch(): void {
    const listener = this.#listener;
    if (!listener || this.#stopWatching) return;
    this.#stopWatching = callerContext().watchRequestsTo(port => listener.ports.has(port));
    listener.onClosed = callerContext().forgetConnection;
  }

  #sourceInCaller({method}: ProxyRequest, client: Client): ScopeSource | undefined {
    if (client.isInProcess) return callerContext().valueInContext(this) as ScopeSource | undefined;
    const {incoming} = client;
    // The path as it was sent: "target" may have changed the request's.
    const context = callerContext().takeContext(incoming.socket.remotePort, method, incoming.url!);
    return context?.get(this) as ScopeSource | undefined;
  }
}
