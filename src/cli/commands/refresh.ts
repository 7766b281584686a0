import {withoutControls} from '../../har/render';
import type {RefreshOptions} from '../../maintenance/refresher';
import {type Drift, formatFinding} from '../../matching/drift/finding';
import type {Snapshot} from '../../matching/snapshot';
import {isSafeMethod} from '../../message/request';
import {ProgressBar} from '../../support/progress-bar';
import {proxyFromEnvironment} from '../../upstream/proxy-variables';
import {Upstream} from '../../upstream/upstream';
import {countDrift, type FailLevel, reaches} from '../drift';
import {FAILURE} from '../errors';
import type {FolderFlags} from '../flags';
import {openFolder} from '../open-proxy';
import {printJson, tell} from '../output';
import {selectSome, shown} from '../selection';

export interface RefreshFlags extends FolderFlags, RefreshOptions {
  concurrency?: number;
  failOn?: FailLevel;
  json?: boolean;
  markdown?: boolean;
}

interface Row {
  method: string;
  url: string;
  file: string;
  outcome: (typeof OUTCOMES)[number];
  reason?: string;
  drift: Drift[];
}

const OUTCOMES = ['unchanged', 'changed', 'skipped', 'failed'] as const;

/** `hcp refresh`, or in `verify` mode `hcp verify`. */
export async function refresh(
  mode: 'auto' | 'verify',
  filters: string[],
  flags: RefreshFlags,
): Promise<void> {
  const {
    concurrency = 4,
    allMethods,
    touch,
    json,
    markdown,
    failOn = mode === 'verify' ? 'breaking' : 'never',
    ...folderFlags
  } = flags;
  const {store, settings, newRefresher} = await openFolder(folderFlags, mode);
  const snapshots = selectSome(store, filters);
  const upstream = new Upstream({
    upstream: {proxy: proxyFromEnvironment, ...settings.upstream},
    // The refresher keeps the time itself.
    timeout: 0,
  });
  const refresher = newRefresher(upstream, {allMethods, touch});
  const progress = new ProgressBar();
  const rows = new Map<Snapshot, Row>();
  const work = async (queue: Snapshot[]): Promise<void> => {
    for (let snapshot; (snapshot = queue.shift());) {
      const {method, url} = snapshot.request;
      progress.update(rows.size / snapshots.length, `${rows.size}/${snapshots.length}`);
      rows.set(snapshot, {
        method,
        url,
        file: shown(snapshot.file),
        drift: [],
        ...(await refresher.refresh(snapshot)),
      });
    }
  };
  // Reads first, while no write has changed what they see; then the writes, in the order of their recording.
  const reads = snapshots.filter(({key}) => isSafeMethod(key.method));
  await Promise.all(Array.from({length: concurrency}, () => work(reads)));
  await work(
    snapshots.filter(({key}) => !isSafeMethod(key.method)).sort((a, b) => a.startedAt - b.startedAt),
  );
  await refresher.close();
  upstream.close();
  progress.clear();

  const results = snapshots.map(snapshot => rows.get(snapshot)!);
  const drift = results.flatMap(row => row.drift);
  const counts = Object.fromEntries(
    OUTCOMES.map(outcome => [outcome, results.filter(row => row.outcome === outcome).length]),
  );
  const summary =
    OUTCOMES.map(outcome => `${counts[outcome]} ${outcome}`).join(', ') +
    (drift.length > 0 ? `; drift: ${countDrift(drift)}` : '');
  const notable = results.filter(row => row.outcome !== 'unchanged');
  if (json)
    printJson({
      ...counts,
      results: results.map(row => ({
        ...row,
        drift: row.drift.map(({kind, path, change}) => ({kind, path, change})),
      })),
    });
  else if (markdown) console.log(asMarkdown(notable, summary));
  else for (const row of notable) console.log(asText(row));
  tell(summary);
  // A nightly job that lost its secret must not stay green.
  const checkedNothing = mode === 'verify' && counts.skipped === results.length;
  if (checkedNothing) tell('nothing was verified, as every request was skipped');
  if (counts.failed > 0 || checkedNothing || reaches(drift, failOn)) process.exitCode = FAILURE;
}

function asText({method, url, file, outcome, reason, drift}: Row): string {
  const details = [...(reason ? [`${outcome.padEnd(8)}  ${reason}`] : []), ...drift.map(formatFinding)];
  return withoutControls(
    [`${method} ${url} (${file})`, ...(details.length > 0 ? details : [outcome])].join('\n  '),
  );
}

function asMarkdown(rows: Row[], summary: string): string {
  const cell = (text: string): string =>
    withoutControls(text)
      .replace(/[\\`*_[\]<>|&~@#]/g, '\\$&')
      .replace(/\r?\n/g, ' ');
  const lines = rows.flatMap(({method, url, outcome, reason, drift}) =>
    (drift.length > 0 ? drift : [{kind: outcome, path: '', change: reason ?? ''}]).map(
      ({kind, path, change}) => `| ${[`${method} ${url}`, kind, path, change].map(cell).join(' | ')} |`,
    ),
  );
  const table =
    lines.length > 0 ? ['', '| request | kind | where | change |', '|---|---|---|---|', ...lines] : [];
  return ['### API drift', '', `${summary}.`, ...table].join('\n');
}
