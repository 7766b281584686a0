import {createdBy, sentBy} from '../../matching/issued';
import type {Key} from '../../matching/key';
import {ignore} from '../../message/body';
import {type ProxyRequest, urlOf} from '../../message/request';
import {hasPlaceholder} from '../../redaction';
import type {SnapshotStore} from '../../store/snapshot-store';
import {Links, type Role, roleOf} from '../../timeline/links';
import type {Met, MetLog} from './met';
import type {Visit} from './visit';

type Source = Met & {key: Key; role: Role; created: string[]};

/** What a request depends on, among all that this run has met. */
export interface Sources {
  /** Of its own scope, and so of its scenario. */
  near: Met[];
  /** Replayed in another scope, and the backend is sure to lack it: a login, or a thing that was created. */
  needed: Met[];
  /** Replayed, and the backend may or may not lack it. */
  likely: Met[];
  /** It sends a value that the backend gave out, so it may be another request when it is next recorded. */
  sendsIssued: boolean;
}

/** The entries that have answered in this run, in any scope. They are read only when a request needs the backend. */
export class Trail {
  readonly #links = new Links<Source>();

  constructor(
    private readonly store: SnapshotStore,
    private readonly log: MetLog,
  ) {}

  sourcesOf(request: ProxyRequest, key: Key, placeholders: string[], {serial}: Visit): Sources {
    this.#catchUp();
    const sources: Sources = {near: [], needed: [], likely: [], sendsIssued: false};
    const role = roleOf(key);
    for (const group of this.#links.byPath(key, role)) {
      const latest = group.at(-1)!;
      // A new prompt is no reason to send the recorded ones again.
      if (role !== 'question' || latest.role !== 'read')
        for (const source of group) if (source.serial === serial) sources.near.push(source);
      const isContainer = latest.key.method === 'PUT' && key.resource.startsWith(`${latest.key.resource}/`);
      if (isContainer && latest.serial !== serial && !latest.isLive) sources.likely.push(latest);
    }
    for (const value of new Set([...sentBy({...request, url: urlOf(request)}), ...placeholders])) {
      const source = this.#links.byValue(value)?.at(-1);
      if (!source) continue;
      const isSure = hasPlaceholder(value) || source.created.includes(value);
      sources.sendsIssued ||= !hasPlaceholder(value);
      if (source.serial === serial && (isSure || source.isLive || source.role === 'write'))
        sources.near.push(source);
      else if (!source.isLive) sources[isSure ? 'needed' : 'likely'].push(source);
    }
    return sources;
  }

  #catchUp(): void {
    for (const met of this.log.unread.splice(0)) {
      const entry = this.store.readOrSkip(met.file, ignore).find(({ref}) => ref === met.ref);
      if (!entry) continue;
      const {key, response} = entry;
      this.#links.add({...met, key, role: roleOf(key, response.status), created: createdBy(entry)}, entry);
    }
  }
}
