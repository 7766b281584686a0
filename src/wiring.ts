import type * as ImporterModule from './maintenance/importer';
import {LoopBackSnapshots} from './maintenance/loopback-snapshots';
import type * as RefresherModule from './maintenance/refresher';
import type * as ScrubberModule from './maintenance/scrub/scrubber';
import {patternsOf} from './matching/generated/rules';
import {RequestKeys} from './matching/request-keys';
import {RequestShaper} from './matching/request-shape';
import {Variants} from './matching/variants';
import {isGrpc} from './message/grpc';
import type {ProxyRequest} from './message/request';
import type {Settings} from './options';
import type {Stage} from './pipeline/pipeline';
import type {RedactedList} from './pipeline/redacted-list';
import type {Reporter} from './pipeline/report';
import {Binder} from './playback/binder';
import {RunCleaning} from './playback/cleaning/run-cleaning';
import {Expiry} from './playback/expiry';
import type * as GrpcModule from './playback/grpc/grpc-protocol';
import {SharedLogins} from './playback/logins';
import {MODE_RULES} from './playback/modes';
import {LooseEntries} from './playback/loose-entries';
import {Passthrough} from './playback/passthrough';
import {PlainHttp} from './playback/plain-http';
import {Playback} from './playback/playback';
import type {Protocol} from './playback/protocol';
import {RequestQuestion} from './playback/question';
import type * as RecorderModule from './playback/record/recorder';
import type * as WriterModule from './playback/record/snapshot-writer';
import type * as MissExplainerModule from './playback/replay/miss-explainer';
import {Replayer} from './playback/replay/replayer';
import type * as RpcBatchesModule from './playback/replay/rpc/batches';
import {ScenarioKeeper} from './playback/scenarios/keeper';
import type {Scope} from './playback/scope';
import type * as WebSocketModule from './playback/websocket/websocket-protocol';
import {Redactor} from './redaction';
import {Debts} from './store/debts';
import {SnapshotFolder} from './store/folder';
import {LargeBodies} from './store/large-bodies';
import {SnapshotStore} from './store/snapshot-store';
import {lazy, lazyModule} from './support/lazy';
import type {Upstream} from './upstream/upstream';

/* Makes the rooms' objects, and gives each what it needs. What a replay does without is loaded on first use. */

const importerModule = lazyModule<typeof ImporterModule>(`${__dirname}/maintenance/importer`);
const refresherModule = lazyModule<typeof RefresherModule>(`${__dirname}/maintenance/refresher`);
const scrubberModule = lazyModule<typeof ScrubberModule>(`${__dirname}/maintenance/scrub/scrubber`);
const grpcModule = lazyModule<typeof GrpcModule>(`${__dirname}/playback/grpc/grpc-protocol`);
const recorderModule = lazyModule<typeof RecorderModule>(`${__dirname}/playback/record/recorder`);
const writerModule = lazyModule<typeof WriterModule>(`${__dirname}/playback/record/snapshot-writer`);
const missExplainerModule = lazyModule<typeof MissExplainerModule>(
  `${__dirname}/playback/replay/miss-explainer`,
);
const rpcBatchesModule = lazyModule<typeof RpcBatchesModule>(`${__dirname}/playback/replay/rpc/batches`);
const webSocketModule = lazyModule<typeof WebSocketModule>(
  `${__dirname}/playback/websocket/websocket-protocol`,
);

export const newRedactor = ({secrets, redact, match}: Settings): Redactor =>
  new Redactor(secrets, redact, patternsOf(match.generated));

/** One snapshot folder as these settings see it, and the ways to work on it. */
export function wireFolder(
  settings: Settings,
  redactor: Redactor,
  warn: (message: string) => void,
  redactedList?: RedactedList,
) {
  const {maxBodySize, sequence, timeout} = settings;
  const mode = MODE_RULES[settings.mode];
  const isPaced = settings.timing === 'recorded';
  const shaper = new RequestShaper(settings.match);
  const keys = new RequestKeys(shaper, redactor, maxBodySize);
  const variants = new Variants(shaper, redactor);
  const folder = new SnapshotFolder(settings.cachePath);
  const bodies = new LargeBodies(folder);
  const store = new SnapshotStore(folder, keys, redactor, warn, settings.jsonBodies === 'indented');
  const expiry = new Expiry(settings.ttl, mode.trusts);
  const fileNeeds = {
    folder,
    store,
    bodies,
    keys,
    variants,
    redactor,
    redactedList,
    warn,
    stores: mode.stores,
  };
  const cleaning = new RunCleaning(fileNeeds);

  /** Undefined if the file is gone, or the `ttl` function fails on it. */
  function ttlOfFile(file: string): number | undefined {
    if (typeof settings.ttl === 'number') return settings.ttl;
    try {
      return expiry.ttlOf(store.readOrSkip(file, () => {})[0].request);
    } catch {
      return undefined;
    }
  }

  function newWriter(): WriterModule.SnapshotWriter {
    const options = {maxBodySize, ignoredDrift: settings.drift.ignore};
    return new (writerModule().SnapshotWriter)({...fileNeeds, cleaning, ...options});
  }

  function newRefresher(
    upstream: Upstream,
    options?: RefresherModule.RefreshOptions,
  ): RefresherModule.Refresher {
    const limits = {stores: mode.stores, maxBodySize, timeout: settings.timeout};
    return new (refresherModule().Refresher)(
      {
        store,
        bodies,
        keys,
        redactor,
        upstream,
        writer: newWriter(),
        secrets: settings.secrets,
        ignoredDrift: settings.drift.ignore,
        ...limits,
      },
      options,
    );
  }

  function newImporter(): ImporterModule.Importer {
    return new (importerModule().Importer)({
      store,
      keys,
      variants,
      redactor,
      writer: newWriter(),
      maxBodySize,
    });
  }

  /** With a redactor of its own, as the store's takes dummies from the environment, which must not count as leaks. */
  const newScrubber = (): ScrubberModule.Scrubber =>
    new (scrubberModule().Scrubber)({
      ...fileNeeds,
      redactor: newRedactor(settings),
      secrets: settings.secrets,
    });

  /** The stage that answers from the snapshots, and the way to finish what it is storing. */
  function newPlayback(upstream: Upstream, noteDrift: Reporter['drift']) {
    const closers: {close(): Promise<void>}[] = [];
    const recorder = lazy(() => {
      const needs = {
        store,
        variants,
        redactor,
        upstream,
        expiry,
        mode,
        maxBodySize,
        timeout,
        warn,
        noteDrift,
      };
      const made = new (recorderModule().Recorder)({...needs, writer: newWriter()});
      closers.push(made);
      return made;
    });
    const webSocket = lazy(() => {
      const needs = {
        keys,
        redactor,
        upstream,
        recorder,
        maxBodySize,
        isPaced,
        fallsBack: mode.fallsBack,
        warn,
      };
      const made = new (webSocketModule().WebSocketProtocol)(needs);
      // Its conversations are stored through the recorder, which must close after it.
      closers.unshift(made);
      return made;
    });
    const grpc = lazy(
      () =>
        new (grpcModule().GrpcProtocol)({
          store,
          keys,
          redactor,
          upstream,
          recorder,
          maxBodySize,
          canAsk: mode.canAsk,
          warn,
        }),
    );
    const plainHttp = new PlainHttp(recorder, maxBodySize);
    const protocolOf = ({upgrade, httpVersion, headers}: ProxyRequest): Protocol =>
      upgrade ? webSocket() : httpVersion === '2.0' && isGrpc(headers) ? grpc() : plainHttp;

    const loopBack = new LoopBackSnapshots(store, keys);
    const keeper = new ScenarioKeeper({store, variants, debts: new Debts(folder), expiry, mode, warn});
    const questionNeeds = {variants, keeper, sequence, canAsk: mode.canAsk};
    const playback = new Playback({
      store,
      keys,
      variants,
      redactor,
      replayer: new Replayer(bodies, redactor, settings.timing, {keyFolder: settings.caPath, warn}),
      recorder,
      missExplainer: lazy(() => new (missExplainerModule().MissExplainer)(store, keys, variants)),
      protocolOf,
      logins: lazy(() => new SharedLogins(store)),
      questionOf: ({transit: {request}, scope, key, headers}, snapshots) =>
        new RequestQuestion(questionNeeds, {request, scope, key, headers}, snapshots),
      keeper,
      binder: new Binder(store, keys),
      rpcBatches: lazy(() => new (rpcBatchesModule().RpcBatches)(store, keys)),
      looseEntries: new LooseEntries(
        store,
        keys,
        ({scope, transit}, entry) => !mode.canAsk || keeper.isFresh(scope, entry, transit.request),
      ),
      findForeign: (request, scope, key) => loopBack.find(request, scope, key),
      fallsBack: mode.fallsBack,
      warn,
    });
    const stage: Stage = new Passthrough(playback, upstream, redactor, mode);
    async function close(hasFailed: boolean): Promise<void> {
      // The recorder may be loaded only now, by a conversation that ends.
      for (let next; (next = closers.shift());) await next.close();
      keeper.close(hasFailed);
      store.flush();
      // Only now is it settled which recording of each scenario stays.
      await cleaning.finish(store.usedFiles);
    }
    return {stage, leave: (scope: Scope) => keeper.leave(scope), close};
  }

  return {
    folder,
    store,
    bodies,
    keys,
    expiry,
    ttlOfFile,
    newRefresher,
    newImporter,
    newScrubber,
    newPlayback,
  };
}
