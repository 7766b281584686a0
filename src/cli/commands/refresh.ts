import {withoutControls} from '../../har/render';
import type {RefreshOptions} from '../../maintenance/refresher';
import type {RefreshResult} from '../../maintenance/result';
import {type Drift, formatFinding} from '../../matching/drift/finding';
import {ProgressBar} from '../../support/progress-bar';
import {proxyFromEnvironment} from '../../upstream/proxy-variables';
import {Upstream} from '../../upstream/upstream';
import {countDrift, type FailLevel, reaches} from '../drift';
import {FAILURE} from '../errors';
import type {FolderFlags} from '../flags';
import {openFolder} from '../open-proxy';
import {fitToPrint, printJson, tell} from '../output';
import {counted, selectSome, shown} from '../selection';

export interface RefreshFlags extends FolderFlags, Omit<RefreshOptions, 'onProgress'> {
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
  warning?: string;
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
    concurrency,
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
  const progress = new ProgressBar();
  const onProgress = (done: number, total: number): void => progress.update(done / total, `${done}/${total}`);
  const refresher = newRefresher(upstream, {allMethods, touch, concurrency, onProgress});
  const outcomes = await refresher.refresh(snapshots);
  await refresher.close();
  upstream.close();
  progress.clear();

  const results = fitToPrint(outcomes.map(rowOf));
  const drift = results.flatMap(row => row.drift);
  const counts = Object.fromEntries(
    OUTCOMES.map(outcome => [outcome, results.filter(row => row.outcome === outcome).length]),
  );
  const checked = counts.unchanged + counts.changed;
  const summary =
    `checked ${checked} of ${counted(results.length, 'request')}: ` +
    OUTCOMES.map(outcome => `${counts[outcome]} ${outcome}`).join(', ') +
    (drift.length > 0 ? `; drift: ${countDrift(drift)}` : '');
  const notable = results.filter(row => row.outcome !== 'unchanged');
  if (json)
    printJson({
      checked,
      total: results.length,
      ...counts,
      results: results.map(row => ({
        ...row,
        drift: row.drift.map(({kind, path, change}) => ({kind, path, change})),
      })),
    });
  else if (markdown) console.log(asMarkdown(notable, summary));
  else for (const row of notable) console.log(asText(row));
  tell(summary);
  for (const {method, url, warning} of results)
    if (warning) tell(withoutControls(`warning: ${method} ${url}: ${warning}`));
  // A nightly job that lost its secret must not stay green.
  const checkedNothing = mode === 'verify' && counts.skipped === results.length;
  if (checkedNothing) tell('nothing was verified, as every request was skipped');
  const lockedOut =
    mode === 'verify' || checked === 0
      ? outcomes.filter(row => 'reason' in row && row.lacksCredential).length
      : 0;
  if (lockedOut > 0)
    tell(`${counted(lockedOut, 'request')} lacked a credential or a login; the report says what each needs`);
  if (counts.failed > 0 || checkedNothing || lockedOut > 0 || reaches(drift, failOn))
    process.exitCode = FAILURE;
}

function rowOf(result: RefreshResult): Row {
  const {entry, outcome} = result;
  const {method, url} = entry.request;
  return 'reason' in result
    ? {method, url, file: shown(entry.file), drift: [], outcome, reason: result.reason}
    : {method, url, file: shown(result.file), drift: result.drift, outcome, warning: result.warning};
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
