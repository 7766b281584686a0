import type {CertificateAuthority} from './certificates/authority';
// oxlint-disable-next-line no-restricted-imports -- the option `inspector` starts it; it knows only an interface of the proxy
import type * as InspectorModule from './inspector/inspector';
// oxlint-disable-next-line no-restricted-imports -- `hcp run --ui` asks for it; it knows nothing of the proxy
import type * as RelayModule from './inspector/relay';
import type {Guard} from './listeners/guard';
import {Listener} from './listeners/listener';
import type {Settings} from './options';
import {type Observer, Pipeline, type Stage} from './pipeline/pipeline';
import type {Reporter} from './pipeline/report';
import {INSPECTOR_VARIABLE} from './pipeline/shared-reports';
import {MODE_RULES} from './playback/modes';
import type {Scope} from './playback/scope';
import type {Redactor} from './redaction';
import type {RuleSet} from './rules/rule-set';
import {RuleStage} from './rules/stage';
import type {UsageUser} from './store/usage-log';
import {lazyModule} from './support/lazy';
import {Upstream} from './upstream/upstream';
import {wireFolder} from './wiring';

const relayModule = lazyModule<typeof RelayModule>(`${__dirname}/inspector/relay`);
const inspectorModule = lazyModule<typeof InspectorModule>(`${__dirname}/inspector/inspector`);

/** What a proxy keeps from one run to the next. */
interface Lasting {
  proxy: ConstructorParameters<typeof InspectorModule.Inspector>[0];
  settings: Settings;
  redactor: Redactor;
  reporter: Reporter;
  rules: RuleSet;
  guard?: Guard;
  authority: () => CertificateAuthority;
  observer: Observer;
}

export interface Usage {
  finish(hasFailed: boolean): void;
}

/** What lives from `start()` to `stop()`. */
export interface Run {
  listener: Listener;
  playback: {leave(scope: Scope): void; close(hasFailed: boolean): Promise<void>};
  upstream: Upstream;
  user: UsageUser;
  /** How many expired snapshots earlier runs had replayed. */
  staleBefore: number;
  usage?: Usage;
  stopReleasingTicks?: () => void;
  inspector?: InspectorModule.Inspector;
  relay?: RelayModule.Relay;
}

/** Lays out a request's way, from the listener to the snapshots and the backend. */
export function newRun({
  proxy,
  settings,
  redactor,
  reporter,
  rules,
  guard,
  authority,
  observer,
}: Lasting): Run {
  const upstream = new Upstream(settings);
  const {canAsk} = MODE_RULES[settings.mode];
  const {store, expiry, ttlOfFile, newRefresher, newPlayback} = wireFolder(
    settings,
    redactor,
    message => reporter.warn(message),
    reporter.redactedList,
  );
  const playback = newPlayback(upstream, drift => reporter.drift(drift));
  let stage: Stage = new RuleStage(rules, playback.stage, upstream, settings.maxBodySize);
  let inspector: InspectorModule.Inspector | undefined;
  if (settings.inspector) {
    const {Inspector} = inspectorModule();
    inspector = new Inspector(proxy, upstream, settings, {
      store,
      expiry,
      redactor,
      newRefresher: canAsk ? () => newRefresher(upstream) : undefined,
    });
    stage = inspector.traffic.watching(stage);
  }
  const inspectorOfRun = process.env[INSPECTOR_VARIABLE];
  const relay = inspectorOfRun ? new (relayModule().Relay)(inspectorOfRun, settings) : undefined;
  stage = relay?.traffic.watching(stage) ?? stage;
  const listener = new Listener({
    host: settings.host,
    port: settings.port,
    target: settings.target,
    canConnect: canAsk,
    pipeline: new Pipeline(stage, reporter, redactor, observer),
    upstream,
    reporter,
    rules,
    guard,
    authority,
  });
  const user = {used: store.usedFiles, ttlOf: ttlOfFile, redactor};
  return {listener, playback, upstream, inspector, relay, user, staleBefore: reporter.staleCount};
}
