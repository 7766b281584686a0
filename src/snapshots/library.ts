import {type ProxyRequest, urlOf} from '../message/request';
import type {Settings} from '../options';
import {Askers} from './askers';
import {SnapshotFolder} from './folder';
import {LargeBodies} from './large-bodies';
import {Identifier} from './matching/identifier';
import {RequestShaper} from './matching/request-shape';
import {Variants} from './matching/variants';
import type {Redactor} from './redaction/redactor';
import {SnapshotStore} from './store';

/** One snapshot folder, as seen with one set of options. */
export class Library {
  readonly folder: SnapshotFolder;
  readonly bodies: LargeBodies;
  readonly identifier: Identifier;
  readonly variants: Variants;
  readonly store: SnapshotStore;
  readonly askers: Askers;

  constructor(
    readonly settings: Settings,
    readonly redactor: Redactor,
    readonly warn: (message: string) => void,
  ) {
    const shaper = new RequestShaper(settings.match);
    this.folder = new SnapshotFolder(settings.cachePath);
    this.bodies = new LargeBodies(this.folder);
    this.identifier = new Identifier(shaper, redactor);
    this.variants = new Variants(shaper, redactor);
    this.store = new SnapshotStore(this.folder, this.identifier, warn);
    this.askers = new Askers(warn);
  }

  /** A request's method and URL, fit for a message. */
  label(request: ProxyRequest): string {
    return `${request.method} ${this.redactor.maskUrl(urlOf(request))}`;
  }
}
