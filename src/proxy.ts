import {EventEmitter} from 'node:events';
import type {IncomingMessage} from 'node:http';
import type * as AuthorityModule from './certificates/authority';
import type {CaInfo, CertificateAuthority} from './certificates/authority';
import {takeFetchCalls} from './intercept/direct-fetch';
import type * as EnvironmentModule from './intercept/environment';
import type * as InterceptModule from './intercept/intercept';
import {watchPooledSockets} from './intercept/pooled-sockets';
import type * as GuardModule from './listeners/guard';
import type {OpenConnection} from './listeners/listener';
import {parseOrigin} from './message/url';
import {type ProxyOptions, resolveOptions, type Settings} from './options';
import type {Exchange} from './pipeline/exchange';
import type * as NextExchangeModule from './pipeline/next-exchange';
import type {Observer} from './pipeline/pipeline';
import {type Report, Reporter} from './pipeline/report';
import type {Mode} from './playback/modes';
import {Scopes} from './playback/scopes';
import {Scoping} from './scoping';
import {shareReport} from './pipeline/shared-reports';
import {uniqueName} from './support/atomic-write';
import type {Redactor} from './redaction';
import type {Matcher} from './rules/matcher';
import type {Rule} from './rules/rule';
import {RuleSet} from './rules/rule-set';
import {newRun, type Run, type Usage} from './run';
import {UsageLog, type UsageUser} from './store/usage-log';
import type * as CoreLoaderModule from './support/core-loader';
import {debugChannel} from './support/debug';
import {kindOf} from './support/errors';
import {keepReleasingHeldTicks, releaseHeldTicks} from './support/held-ticks';
import {lazy, lazyModule} from './support/lazy';
import {requireNode} from './support/runtime';
import {newRedactor} from './wiring';

const authorityModule = lazyModule<typeof AuthorityModule>(`${__dirname}/certificates/authority`);
const guardModule = lazyModule<typeof GuardModule>(`${__dirname}/listeners/guard`);
const environmentModule = lazyModule<typeof EnvironmentModule>(`${__dirname}/intercept/environment`);
const interceptModule = lazyModule<typeof InterceptModule>(`${__dirname}/intercept/intercept`);
const coreLoaderModule = lazyModule<typeof CoreLoaderModule>(`${__dirname}/support/core-loader`);
const nextExchangeModule = lazyModule<typeof NextExchangeModule>(`${__dirname}/pipeline/next-exchange`);

const NOT_RUNNING = 'http://proxy-not-running';
const debug = debugChannel('proxy');

watchPooledSockets();

/** A proxy that records HTTP(S) exchanges as HAR snapshots and replays them. For tests, not production. */
export class HttpCachingProxy extends EventEmitter<{exchange: [Exchange]}> {
  /** Where the proxy listens; `http://proxy-not-running` while it is stopped. */
  url = NOT_RUNNING;

  readonly #settings: Settings;
  readonly #redactor: Redactor;
  readonly #reporter = new Reporter(
    line => this.#log('%s', line),
    text => this.#redactor.maskMessage(text),
  );
  readonly #guard?: GuardModule.Guard;
  readonly #rules = new RuleSet();
  readonly #undoIntercepts = new Set<() => void>();
  /** A tunnelled request's own `url` is only a path. */
  readonly #failedUrls = new WeakMap<IncomingMessage, string>();
  readonly #id = uniqueName();
  readonly #scopes = new Scopes(
    name => this.maskName(name),
    scope => this.#run?.playback.leave(scope),
  );
  protected readonly scoping = new Scoping(this.#scopes, (request, rest) =>
    this.#reporter.warn(`${this.#redactor.label(request)} ${rest}`),
  );
  #run?: Run;
  /** Starts and stops take turns. */
  #lastChange: Promise<unknown> = Promise.resolve();

  readonly #authority = lazy((): CertificateAuthority => {
    return authorityModule().CertificateAuthority.open({
      ca: this.#settings.ca,
      caPath: this.#settings.caPath,
    });
  });

  constructor(options: ProxyOptions) {
    super();
    requireNode();
    this.#settings = resolveOptions(options);
    this.#redactor = newRedactor(this.#settings);
    if (this.#settings.auth) {
      const {Guard} = guardModule();
      this.#guard = new Guard(this.#settings.auth, message => this.#reporter.warn(message));
    }
    for (const rule of options.rules ?? []) this.use(rule);
    // Now, so that a wrong pair fails here and not in a handshake.
    if (this.#settings.ca) this.#authority();
  }

  /** The inspector's page, with its token, while the proxy runs with `inspector: true`. */
  get inspectorUrl(): string | undefined {
    return this.#run?.inspector?.url;
  }

  /** The mode in force, which HCP_MODE may have set. */
  get mode(): Mode {
    return this.#settings.mode;
  }

  /** The certificate that clients must trust. It is made on first need. */
  get ca(): CaInfo {
    return {...this.#authority().info};
  }

  /** The variables that send a child process through the proxy. Add them to `process.env`'s. */
  get env(): Record<string, string> {
    return this.envFor(this.#runningUrl('env'));
  }

  async start(): Promise<void> {
    await this.#inTurn(async () => {
      if (this.#run) return;
      releaseHeldTicks();
      this.#redactor.readVariables();
      this.#scopes.restart();
      const run = newRun({
        proxy: this,
        settings: this.#settings,
        redactor: this.#redactor,
        reporter: this.#reporter,
        rules: this.#rules,
        guard: this.#guard,
        authority: this.#authority,
        observer: this.#observer(),
      });
      this.url = await run.listener.listen();
      this.scoping.attach(run.listener);
      if (this.#settings.mode !== 'passthrough')
        run.usage = this.beginUsage(this.#settings.cachePath, run.user);
      await run.inspector?.listen();
      run.stopReleasingTicks = keepReleasingHeldTicks();
      this.#run = run;
    });
  }

  /** Closes every connection. Snapshots that are being written are finished first. */
  async stop(): Promise<void> {
    await this.#inTurn(async () => {
      const run = this.#run;
      if (!run) return;
      releaseHeldTicks();
      run.stopReleasingTicks?.();
      this.#run = undefined;
      this.url = NOT_RUNNING;
      for (const undo of this.#undoIntercepts) undo();
      run.inspector?.close();
      await run.listener.close();
      await run.playback.close(Boolean(process.exitCode) || this.#scopes.current.hasFailed());
      this.scoping.attach();
      await run.relay?.done;
      run.upstream.close();
      const {hasMisses, staleCount: stale} = this.#reporter;
      run.usage?.finish(Boolean(process.exitCode) || hasMisses);
      const isCollected = shareReport(this.#id, () => this.report());
      if (stale > run.staleBefore && !isCollected) this.tellOfExpired(stale - run.staleBefore);
      if (this.#reporter.hasReplayed) coreLoaderModule().keepCompiledCode();
    });
  }

  /** Routes this process's `http`, `https` and `fetch` through the proxy, until the undo or `stop()`. */
  intercept(): () => void {
    const proxyUrl = this.#runningUrl('intercept()');
    const {listener} = this.#run!;
    const restore = interceptModule().interceptProcess({
      proxyUrl,
      caCert: () => this.ca.cert,
      takesRaw: authority =>
        URL.canParse(`https://${authority}`) && this.#rules.takesRaw(parseOrigin(`https://${authority}`)),
      loopback: this.#settings.loopback,
      takeFetch: call => listener.takeFetch(call),
      ports: listener.ports,
    });
    const restoreFetch = takeFetchCalls();
    const undo = (): void => {
      this.#undoIntercepts.delete(undo);
      restoreFetch();
      restore();
    };
    this.#undoIntercepts.add(undo);
    return undo;
  }

  /** Adds a rule after those in use. Returns the way to take it out again. */
  use(rule: Rule): () => void {
    return this.#rules.use(rule);
  }

  /** Later snapshots go in this sub-folder, whose timeline starts afresh. No name: the top.
   * `hasFailed` is asked as the scope is left: a test that failed half-way keeps its old recording. */
  scope(name = '', hasFailed?: () => boolean): void {
    if (typeof name !== 'string')
      throw new TypeError('proxy.scope() takes a name, or nothing for the top folder.');
    const scope = this.#scopes.switchTo(name);
    if (typeof hasFailed === 'function') scope.hasFailed = hasFailed;
  }

  /** The requests that `fn` causes in this process use that scope, which goes on where it was. Returns `fn`'s result. */
  withScope<T>(name: string, fn: () => T): T {
    if (typeof name !== 'string' || typeof fn !== 'function')
      throw new TypeError('proxy.withScope() takes a name and a function.');
    return this.scoping.runNamed(name, fn);
  }

  /** As `url` and `env`, for a client or a child whose requests use that scope. */
  forScope(name: string): {url: string; env: Record<string, string>} {
    if (typeof name !== 'string') throw new TypeError('proxy.forScope() takes a name.');
    const proxyUrl = this.#runningUrl('forScope()', () => this.scoping.doorTo(name).url);
    const env = lazy(() => this.envFor(proxyUrl));
    return {
      url: this.scoping.doorTo(name).url,
      // Only this needs the CA.
      get env() {
        return env();
      },
    };
  }

  /** The next exchange that matches. `timeout` is in milliseconds: 5000 unless given. */
  async waitFor(
    matcher: Matcher<Exchange> = '*',
    {timeout = 5000}: {timeout?: number | undefined} = {},
  ): Promise<Exchange> {
    return nextExchangeModule().nextExchange(this as EventEmitter, matcher, timeout);
  }

  /** The clients' open connections. */
  connections(): OpenConnection[] {
    return this.#run?.listener.connections() ?? [];
  }

  report(): Report {
    return this.#reporter.report();
  }

  /** Called for each request that misses or fails. Override it to log elsewhere. */
  logError(request: IncomingMessage, error: Error): void {
    // A miss names its request itself.
    if (kindOf(error) === 'miss') return this.#log('hcp: %s', error.message);
    const detail = kindOf(error) === 'upstream' ? (error.stack ?? error) : error.message;
    this.#log('Cannot proxy %s %s.', request.method, this.#failedUrls.get(request) ?? request.url, detail);
  }

  /** Until `stop()`, only its clients keep the process alive. */
  protected unref(): void {
    this.#run?.listener.unref();
    this.#run?.upstream.unref();
  }

  protected closeIdle(): void {
    this.#run?.listener.closeIdle();
  }

  protected maskName(name: string): string {
    return this.#redactor.maskName(name);
  }

  protected beginUsage(root: string, user: UsageUser): Usage {
    return UsageLog.begin(root, user);
  }

  protected envFor(proxyUrl: string): Record<string, string> {
    return environmentModule().proxyEnvironment({proxyUrl, ca: this.ca, loopback: this.#settings.loopback});
  }

  /** Not a warning, as a suite that demands none must not fail by age alone. */
  protected tellOfExpired(count: number): void {
    const requests = count === 1 ? '1 request' : `${count} requests`;
    const advice = 'A run in auto mode that reaches the backend refreshes them; hcp ls lists them.';
    this.#log('hcp: expired snapshots in %s answered %s. %s', this.#settings.cachePath, requests, advice);
  }

  protected warn(message: string): void {
    this.#reporter.warn(message);
  }

  #log(format: string, ...values: unknown[]): void {
    if (this.#settings.logError) console.error(format, ...values);
    else debug?.(format, ...values);
  }

  #observer(): Observer {
    const redactor = this.#redactor;
    return {
      scopeOf: (request, client) => this.scoping.scopeOf(request, client),
      onFault: (scope, message) => this.scoping.noteFault(scope, redactor.maskMessage(message)),
      wantsExchanges: () => debug !== undefined || this.listenerCount('exchange') > 0,
      onExchange: exchange => {
        debug?.(
          '%s %s: %s %d',
          exchange.method,
          redactor.maskUrl(exchange.url),
          exchange.outcome,
          exchange.status,
        );
        this.emit('exchange', exchange);
      },
      onError: (incoming, url, error) => {
        this.#failedUrls.set(incoming, url);
        this.logError(incoming, error);
      },
    };
  }

  #inTurn(change: () => Promise<void>): Promise<void> {
    const done = this.#lastChange.then(change);
    this.#lastChange = done.catch(() => {});
    return done;
  }

  #runningUrl(member: string, url = (): string => this.url): string {
    if (!this.#run) throw new Error(`proxy.${member} needs a running proxy: await proxy.start() first.`);
    return this.#guard ? url().replace('//', `//${this.#guard.ownCredentials}@`) : url();
  }
}
