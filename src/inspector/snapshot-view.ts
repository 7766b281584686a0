import fs from 'node:fs';
import {STATUS_CODES} from 'node:http';
import path from 'node:path';
import {renderEntry} from '../har/render';
import {stepsOf} from '../har/steps';
import {expireWithScenarios, expiryTimes} from '../maintenance/ages';
import type {Refresher} from '../maintenance/refresher';
import {isVolatileHeader} from '../matching/drift/volatile';
import type {Snapshot} from '../matching/snapshot';
import {asText, encodeText} from '../message/media-type';
import {splitUrl} from '../message/url';
import type {Expiry} from '../playback/expiry';
import type {Redactor} from '../redaction';
import {allSnapshotFiles} from '../store/har-files';
import type {SnapshotStore} from '../store/snapshot-store';
import {usageFolderOf, type UsageRecord} from '../store/usage-log';
import {filesByUsageName, usageNameOf} from '../store/usage-names';
import {now} from '../support/clock';
import {ProxyError} from '../support/errors';
import {listFolder} from '../support/file-tree';
import {masked} from '../support/masked';
import {isRecord} from '../support/option-checks';
import {formatDuration} from '../support/units';
import {detailOf} from './detail';
import {afterEditing, forEditing} from './editing';
import type {Refreshed, SnapshotDetail, SnapshotRow, SnapshotStep} from './protocol';

export interface SnapshotViewNeeds {
  store: SnapshotStore;
  expiry: Expiry;
  /** The proxy's, which knows the secrets that old snapshots may hold. */
  redactor: Redactor;
  /** Absent in `replay` mode, which makes no connection. */
  newRefresher?: () => Refresher;
}

/** The snapshots, as the page lists and changes them. An id is the file's usage name and the entry's start time. */
export class SnapshotView {
  readonly #root: string;

  constructor(private readonly needs: SnapshotViewNeeds) {
    this.#root = this.needs.store.root;
  }

  list(): SnapshotRow[] {
    const [listedAt, used] = [now(), this.#usedFiles()];
    const stepsByEntry = new Map<Snapshot, SnapshotStep[]>();
    for (const {entry, ...step} of allSnapshotFiles(this.#root)
      .sort()
      .flatMap(file => stepsOf(this.read(file))))
      stepsByEntry.set(entry, [...(stepsByEntry.get(entry) ?? []), step]);
    const {store, expiry: ages} = this.needs;
    const times = expiryTimes(store, [...stepsByEntry.keys()], ({request}) => ages.ttlOf(request));
    const rows = [...stepsByEntry].map(([snapshot, steps]) => {
      const {file, ref, request, response, startedAt} = snapshot;
      const left = times.get(ref)! - now();
      const {origin, path: target} = splitUrl(request.url);
      const expiry = left <= 0 ? 'expired' : left === Infinity ? 'never' : `in ${formatDuration(left)}`;
      const place = {
        id: this.#idOf(snapshot),
        scope: this.needs.store.scopeOf(file),
        host: origin.host,
        path: target,
      };
      return {
        ...place,
        steps,
        method: request.method,
        status: response.status,
        age: formatDuration(listedAt - startedAt),
        expiry,
        used: used.size > 0 ? used.has(file) : undefined,
      };
    });
    return this.masked(rows);
  }

  masked<T>(value: T): T {
    return masked(value, this.needs.redactor.maskMessage);
  }

  /** Nothing, for a file that is or leads outside the folder. */
  read(file: string): Snapshot[] {
    const isInside =
      file.endsWith('.har') &&
      fs.existsSync(file) &&
      fs.realpathSync(file).startsWith(fs.realpathSync(this.#root) + path.sep);
    return isInside ? this.needs.store.readOrSkip(file) : [];
  }

  detail(id: string): SnapshotDetail {
    const snapshot = this.#find(id);
    const text = this.#textOf(snapshot);
    const detail = this.masked({...detailOf(snapshot), file: path.relative(this.#root, snapshot.file)});
    return {...detail, editable: text === undefined ? undefined : forEditing(text)};
  }

  async refresh(id: string): Promise<Refreshed> {
    if (!this.needs.newRefresher)
      throw new ProxyError('request', 'Replay mode makes no connection, so it cannot refresh.');
    const old = this.#find(id);
    const refresher = this.needs.newRefresher();
    const results = await refresher.refresh([old]);
    await refresher.close();
    const result = results.find(({entry}) => entry.ref === old.ref);
    if (!result) throw new ProxyError('request', 'There is no such snapshot.');
    if ('reason' in result) throw new ProxyError('request', `Not refreshed: ${result.reason}.`);
    const fresh = this.read(result.file).find(({ref}) => ref === result.ref) ?? old;
    const [before, after] = [old, fresh].map(entry => renderEntry(entry, name => !isVolatileHeader(name)));
    return this.masked({
      id: this.#idOf(fresh),
      titles: ['Before', 'Now'],
      sides: [before, after],
      differences: result.drift.map(({kind, path: where, change}) => `${kind}: ${where}: ${change}`),
    });
  }

  expire(id: string): void {
    expireWithScenarios(this.needs.store, [this.#find(id)]);
  }

  remove(id: string): Promise<void> {
    const {file, ref} = this.#find(id);
    return this.needs.store.save(file, undefined, old => old.ref === ref);
  }

  edit(id: string, change: unknown): Promise<void> {
    const snapshot = this.#find(id);
    const {status, text} = isRecord(change) ? change : ({} as Record<string, unknown>);
    const stored = this.#textOf(snapshot);
    if (stored === undefined || typeof text !== 'string')
      throw new ProxyError('request', 'Only a text body can be edited.');
    const old = snapshot.response;
    const statusText = status === old.status ? old.statusText : (STATUS_CODES[checkedStatus(status)] ?? '');
    const body = encodeText(afterEditing(stored, text), asText(old.body as Buffer, old.headers)?.charset);
    const response = {...old, status: checkedStatus(status), statusText, body};
    return this.needs.store.save(snapshot.file, {...snapshot, response}, other => other.ref === snapshot.ref);
  }

  #textOf({response: {body, headers, encoded}, conversation}: Snapshot): string | undefined {
    const isPlain = Buffer.isBuffer(body) && !encoded && !conversation;
    return isPlain ? this.masked(asText(body, headers)?.text) : undefined;
  }

  #idOf({file, startedAt}: Snapshot): string {
    return `${usageNameOf(this.#root, file, this.needs.redactor)}#${startedAt}`;
  }

  #find(id: string): Snapshot {
    const [, name = '', date] = /^(.*)#(.*)$/s.exec(id) ?? [];
    const found = this.read(filesByUsageName(this.#root)(name)).find(
      ({startedAt}) => String(startedAt) === date,
    );
    if (!found) throw new ProxyError('request', 'There is no such snapshot.');
    return found;
  }

  #usedFiles(): Set<string> {
    const folder = usageFolderOf(this.#root);
    const fileNamed = filesByUsageName(this.#root);
    const logged = listFolder(folder).flatMap(({name}) => {
      try {
        return (JSON.parse(fs.readFileSync(path.join(folder, name), 'utf8')) as UsageRecord).used.map(
          fileNamed,
        );
      } catch {
        return [];
      }
    });
    return new Set([...logged, ...this.needs.store.usedFiles]);
  }
}

export function checkedStatus(status: unknown): number {
  if (Number.isInteger(status) && (status as number) >= 200 && (status as number) <= 599)
    return status as number;
  throw new ProxyError('request', 'The status must be a number from 200 to 599.');
}
