import type {RecordedRequest} from './har/entry';
import {type ProxyRequest, summarize, urlOf} from './message/request';
import {splitUrl} from './message/url';
import type {Settings} from './options';
import type {Reporter} from './pipeline/report';
import type {Drift} from './matching/drift/finding';
import {SnapshotFolder} from './store/folder';
import {LargeBodies} from './store/large-bodies';
import {LoopBackCache} from './maintenance/loopback-cache';
import {Identifier} from './matching/request-keys';
import {RequestShaper} from './matching/request-shape';
import {Variants} from './matching/variants';
import type {Redactor} from './redaction/redactor';
import {SnapshotStore} from './store/snapshot-store';

/** One snapshot folder, as seen with one set of options. */
export class Library {
  readonly folder: SnapshotFolder;
  readonly bodies: LargeBodies;
  readonly identifier: Identifier;
  readonly variants: Variants;
  readonly store: SnapshotStore;
  readonly loopBack: LoopBackCache;
  /** The files that have answered, or been written. */
  readonly usedFiles = new Set<string>();
  readonly warn: (message: string) => void;
  readonly noteDrift: (drift: Drift[]) => void;

  constructor(
    readonly settings: Settings,
    readonly redactor: Redactor,
    reporter: Pick<Reporter, 'warn' | 'drift'>,
  ) {
    this.warn = message => reporter.warn(message);
    this.noteDrift = drift => reporter.drift(drift);
    const shaper = new RequestShaper(settings.match);
    this.folder = new SnapshotFolder(settings.cachePath);
    this.loopBack = new LoopBackCache(settings.cachePath);
    this.bodies = new LargeBodies(this.folder);
    this.identifier = new Identifier(shaper, redactor, settings.maxBodySize);
    this.variants = new Variants(shaper, redactor);
    this.store = new SnapshotStore(this.folder, this.identifier, this.warn);
  }

  /** In milliseconds. */
  ttlOf(request: ProxyRequest | RecordedRequest): number {
    const {ttl} = this.settings;
    return typeof ttl === 'number'
      ? ttl
      : ttl(summarize('url' in request ? {...request, ...splitUrl(request.url)} : request));
  }

  /** A request's method and URL, fit for a message. */
  label(request: ProxyRequest): string {
    return `${request.method} ${this.redactor.maskUrl(urlOf(request))}`;
  }
}
