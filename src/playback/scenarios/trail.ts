import {createdBy, sentBy} from '../../matching/issued';
import type {Key} from '../../matching/key';
import type {Snapshot} from '../../matching/snapshot';
import {isSuccess} from '../../matching/statuses';
import {type ProxyRequest, urlOf} from '../../message/request';
import {hasPlaceholder} from '../../redaction';
import type {SnapshotStore} from '../../store/snapshot-store';
import {folding} from '../../support/growing-lists';
import {getOrCreate} from '../../support/maps';
import {marksIn, marksOf} from '../../timeline/dependents';
import {Links, type Role, roleOf} from '../../timeline/links';
import type {Met, MetLog} from './met';
import type {Visit} from './visit';

type Source = Met & {key: Key; role: Role};

const RECENT = 6;

/** By visit: of each file, the first that was live and the first that was replayed. */
const firstInEachFile = folding<Source, Map<number, Map<string, Source>>>({
  start: () => new Map(),
  add(byVisit, source) {
    const firsts = getOrCreate(byVisit, source.serial, () => new Map());
    getOrCreate(firsts, `${source.isLive} ${source.file}`, () => source);
  },
});

interface Asked {
  request: ProxyRequest;
  key: Key;
  placeholders: string[];
  /** Its entry of an earlier run, and the marks of the things which that shows. */
  own?: Snapshot;
  shown: string[];
}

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
  /** By a thing's marks. */
  readonly #makers = new Map<string, Source>();
  /** By host, latest first. */
  readonly #replayedWrites = new Map<string, Met[]>();

  constructor(
    private readonly store: SnapshotStore,
    private readonly log: MetLog,
  ) {}

  sourcesOf(asked: Asked, {serial}: Visit): Sources {
    this.#catchUp();
    const sources: Sources = {near: [], needed: [], likely: [], sendsIssued: false};
    this.#addByPath(sources, asked, serial);
    this.#addByValue(sources, asked, serial);
    for (const mark of asked.shown) {
      const maker = this.#makers.get(mark);
      if (maker && !maker.isLive && maker.serial !== serial) sources.needed.push(maker);
    }
    // Nothing links a checkout with its cart. So a success is lost only once the writes before it have gone out too.
    const earlier =
      asked.own && isSuccess(asked.own.response) ? this.#replayedWrites.get(asked.key.folder) : [];
    sources.likely.push(...(earlier ?? []).filter(write => write.serial === serial));
    return sources;
  }

  #addByPath({near, likely}: Sources, {key, own}: Asked, serial: number): void {
    const role = roleOf(key);
    for (const group of this.#links.byPath(key, role)) {
      const latest = group.at(-1)!;
      // A new prompt is no reason to send the recorded ones again.
      if (role !== 'question' || latest.role !== 'read')
        for (const source of firstInEachFile(group).get(serial)?.values() ?? []) near.push(source);
      const mayHaveMadeIt = latest.key.method === 'PUT' || (own !== undefined && latest.role !== 'read');
      const isAbove = key.resource.startsWith(`${latest.key.resource}/`);
      if (mayHaveMadeIt && isAbove && latest.serial !== serial && !latest.isLive) likely.push(latest);
    }
  }

  #addByValue(sources: Sources, {request, key, placeholders, own}: Asked, serial: number): void {
    for (const value of new Set([...sentBy({...request, url: urlOf(request)}), ...placeholders])) {
      const maker = [...marksOf(value), `#${value}`].map(mark => this.#makers.get(mark)).find(Boolean);
      const source = maker ?? this.#links.byValue(value)?.at(-1);
      if (!source) continue;
      // Another test may make a thing of the same name, or expect that there is none.
      const needsNone =
        source.key.resource === key.resource || (own !== undefined && !isSuccess(own.response));
      const isSure =
        hasPlaceholder(value) || (maker !== undefined && (source.serial === serial || !needsNone));
      sources.sendsIssued ||= !hasPlaceholder(value);
      if (source.serial === serial && (isSure || source.isLive || source.role === 'write'))
        sources.near.push(source);
      else if (!source.isLive) sources[isSure ? 'needed' : 'likely'].push(source);
    }
  }

  #catchUp(): void {
    for (const met of this.log.unread.splice(0)) {
      const entry = this.store.readByRef(met.file, met.ref);
      if (!entry) continue;
      const {key, response} = entry;
      const source = {...met, key, role: roleOf(key, response.status)};
      this.#links.add(source, entry);
      for (const mark of marksIn(createdBy(entry))) this.#makers.set(mark, source);
      if (met.isWrite && !met.isLive)
        this.#replayedWrites.set(key.folder, [
          met,
          ...(this.#replayedWrites.get(key.folder) ?? []).slice(0, RECENT - 1),
        ]);
    }
  }
}
