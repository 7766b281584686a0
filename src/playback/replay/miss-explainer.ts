import path from 'node:path';
import type {RecordedRequest} from '../../har/entry';
import {
  adviceForHeader,
  clip,
  compareShapes,
  type Difference,
  DIFFERENCES_SHOWN,
  secretIn,
  sharedStart,
  summarizeDifferences,
} from '../../matching/differences';
import {fileNameOf, type Key, wholeStemOf, withoutPortSuffix} from '../../matching/key';
import {isNowIn, type RequestKeys} from '../../matching/request-keys';
import type {Snapshot} from '../../matching/snapshot';
import {CREDENTIALS, type Variants} from '../../matching/variants';
import {hasPlaceholder} from '../../redaction';
import {allSnapshotFiles} from '../../store/har-files';
import {RECHECK_MS} from '../../store/snapshot-file';
import {hostFolderNames} from '../../store/snapshot-paths';
import type {SnapshotStore} from '../../store/snapshot-store';
import {monotonicNow} from '../../support/clock';
import {MissError} from '../../support/errors';
import type {KeyedRequest} from '../keyed-request';

const FILES_COMPARED = 200;
/** Names cannot rank the files of one URL, such as a GraphQL endpoint's, so more of those are read. */
const EQUALS_COMPARED = 2000;

/** The first header in which two operations differ. */
function operationMismatch(one: Key, other: Key): [name: string, was?: string, now?: string] | undefined {
  const [was, now] = [one, other].map(
    ({operation}) =>
      new Map([...operation.matchAll(/^([^:]+): (.*)$/gm)].map(([, name, value]) => [name, value])),
  );
  const name = [...was.keys(), ...now.keys()].find(header => was.get(header) !== now.get(header));
  return name === undefined ? undefined : [name, was.get(name), now.get(name)];
}

/** Says why no snapshot answers: which one comes nearest, how it differs, and what would help. */
export class MissExplainer {
  #listing?: {files: string[]; at: number};

  constructor(
    private readonly store: SnapshotStore,
    private readonly keys: RequestKeys,
    private readonly variants: Variants,
  ) {}

  /** `obstacle` is why the timeline turned down the entries of the request's own key, if it did. */
  async explain(keyed: KeyedRequest, obstacle?: string): Promise<MissError> {
    const request = await this.keys.describe(keyed.transit.request);
    const faults: string[] = [];
    const nearest = this.#nearest(keyed, keyed.scope.bindings.asRecorded(request), obstacle, fault =>
      faults.push(fault),
    );
    const {differences: shown, fix} = summarizeDifferences(nearest?.found ?? [], this.keys.shaper.options);
    const lines = [
      `No snapshot for ${request.method} ${request.url}`,
      nearest
        ? `Nearest: ${nearest.snapshot.file}`
        : `There are no ${this.#listing?.files.length ? 'readable ' : ''}snapshots in ${this.store.root}.`,
      ...shown.map(text => `  ${text}`),
      ...faults.slice(0, DIFFERENCES_SHOWN),
      fix,
    ];
    return new MissError(lines.join('\n'), {nearest: nearest?.snapshot.file, differences: shown, fix});
  }

  #nearest(
    keyed: KeyedRequest,
    request: RecordedRequest,
    obstacle: string | undefined,
    onFault: (message: string) => void,
  ): {snapshot: Snapshot; found: Difference[]} | undefined {
    const {shaper} = this.keys;
    const {shape} = shaper.read(request, text =>
      keyed.key.values.some(value => value.isDropped && value.text === text),
    );
    const compared = this.#likelyFiles(keyed).flatMap(file =>
      this.store.readOrSkip(file, onFault).map(snapshot => {
        const found = compareShapes(shaper.read(snapshot.request, isNowIn(snapshot)).shape, shape, snapshot);
        found.push(...this.#circumstances(snapshot, keyed, found.length === 0, obstacle));
        return {
          snapshot,
          found,
          weight: found.reduce((sum, {weight}) => sum + weight, 0),
        };
      }),
    );
    return compared.sort((a, b) => a.weight - b.weight)[0];
  }

  /** What keeps a snapshot from answering, apart from its key. */
  #circumstances(
    snapshot: Snapshot,
    {scope, headers, key}: KeyedRequest,
    sameKey: boolean,
    obstacle?: string,
  ): Difference[] {
    const found: Difference[] = [];
    const folder = this.store.scopeOf(snapshot.file);
    if (folder !== scope.folder)
      found.push({text: `scope: ${folder || '(none)'}, now ${scope.folder || '(none)'}`, weight: 100});
    const [name, was, now] =
      (sameKey &&
        ((snapshot.steps && operationMismatch(snapshot.key, key)) ||
          this.variants.mismatch(snapshot, headers))) ||
      [];
    if (name) {
      const label =
        name === CREDENTIALS ? `${name} (it holds a ${snapshot.response.status})` : `header ${name}`;
      const option = was && now && hasPlaceholder(now) ? 'secrets' : undefined;
      const text = `${label}: ${clip(was)}, now ${clip(now)}`;
      found.push({
        text,
        weight: 0.5,
        option,
        name: secretIn(was),
        ...(!option && adviceForHeader(name, was, now)),
      });
    } else if (sameKey && found.length === 0 && !obstacle && key.values.some(({isDropped}) => isDropped)) {
      const passing = ({values}: Key): string =>
        clip(values.flatMap(({isDropped, text}) => (isDropped ? text : [])).join(' '));
      found.push({
        text: `an id or a time that means something else: ${passing(snapshot.key)}, now ${passing(key)}`,
        weight: 0.45,
      });
    } else if (sameKey && found.length === 0 && obstacle) {
      found.push({text: obstacle, weight: 0.4});
    } else if (sameKey && found.length === 0) {
      const text = this.variants.fit(snapshot, headers)
        ? `file name: it is another request's; move the file to ${this.store.fileOf(scope.folder, snapshot.key)}`
        : 'header if-match: the snapshot has no ETag to compare it with';
      found.push({text, weight: 0.5});
    }
    return found;
  }

  /** By name alone, so that a miss in a huge folder stays quick. */
  #likelyFiles({scope, key}: KeyedRequest): string[] {
    if (!this.#listing || monotonicNow() - this.#listing.at > RECHECK_MS) {
      this.#listing = {files: allSnapshotFiles(this.store.root), at: monotonicNow()};
    }
    const ownFolders = hostFolderNames(key.folder).map(host =>
      path.join(this.store.root, scope.folder, host),
    );
    const hosts = hostFolderNames(withoutPortSuffix(key.folder));
    const ending = fileNameOf({...key, stem: ''});
    const ranked = this.#listing.files.map(file => {
      const [folder, name] = [path.dirname(file), path.basename(file)];
      const stem = wholeStemOf(name, key) ?? name;
      const sameHost = hosts.includes(withoutPortSuffix(path.basename(folder)));
      const samePath = stem.replace(/^\w+/, '') === key.stem.replace(/^\w+/, '');
      const marks = [sameHost, name.endsWith(ending), samePath, ownFolders.includes(folder)];
      return {
        file,
        score: marks.reduce((sum, mark) => sum * 2 + Number(mark), 0) * 100 + sharedStart(stem, key.stem),
      };
    });
    return ranked
      .sort((a, b) => b.score - a.score)
      .filter(
        ({file}, i) =>
          i < FILES_COMPARED || (i < EQUALS_COMPARED && wholeStemOf(path.basename(file), key) === key.stem),
      )
      .map(({file}) => file);
  }
}
