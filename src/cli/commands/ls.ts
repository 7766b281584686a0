import {withoutControls} from '../../har/render';
import {stepsByFile} from '../../har/steps';
import {expiryTimes} from '../../maintenance/ages';
import {lastUsedTtl} from '../../store/used-ttl';
import {dateAt, now} from '../../support/clock';
import {formatDuration, formatSize} from '../../support/units';
import type {FolderFlags} from '../flags';
import {openFolder} from '../open-proxy';
import {fitToPrint, printJson, tell} from '../output';
import {select, shown} from '../selection';

export async function ls(filters: string[], {json, ...flags}: FolderFlags & {json?: boolean}): Promise<void> {
  const {store, expiry, isTtlGiven} = await openFolder(flags);
  const snapshots = select(store, filters);
  const usedTtlOf = isTtlGiven ? undefined : lastUsedTtl(store.root);
  const times = expiryTimes(
    store,
    snapshots,
    ({file, request}) => usedTtlOf?.(file) ?? expiry.ttlOf(request),
  );
  const rows = stepsByFile(snapshots).map(({entry, number: step, after}) => {
    const {file, request, response, startedAt} = entry;
    const expiresAt = times.get(entry.ref)!;
    const {method, url} = request;
    return {
      file: shown(file),
      method,
      url,
      step,
      caller: entry.caller,
      after,
      status: response.status,
      size: response.body.length,
      startedAt,
      expiresAt,
    };
  });
  const listedAt = now();
  if (json) {
    const date = (time: number): string | null => dateAt(time).toJSON();
    return printJson(
      rows.map(({startedAt, expiresAt, ...row}) => ({
        ...row,
        recordedAt: date(startedAt),
        expiresAt: date(expiresAt),
        expired: expiresAt <= listedAt,
      })),
    );
  }
  if (rows.length === 0)
    return tell(`no ${filters.length > 0 ? 'such ' : ''}snapshots in ${shown(store.root)}`);
  const timeLeft = (at: number): string =>
    at <= listedAt ? 'expired' : at === Infinity ? 'never' : `in ${formatDuration(at - listedAt)}`;
  // Most folders have one step to a request, and nothing to say about it.
  const hasSteps = rows.some(({step, caller, after}) => step > 1 || caller || after);
  const table = fitToPrint([
    ['AGE', 'EXPIRES', 'STATUS', 'SIZE', 'REQUEST', ...(hasSteps ? ['STEP', 'CALLER', 'AFTER'] : []), 'FILE'],
    ...rows.map(row => [
      formatDuration(listedAt - row.startedAt),
      timeLeft(row.expiresAt),
      String(row.status),
      formatSize(row.size),
      `${row.method} ${row.url}`,
      ...(hasSteps ? [String(row.step), String(row.caller ?? '-'), row.after ?? '-'] : []),
      row.file,
    ]),
  ]);
  const widths = table[0].map((_, column) =>
    table.reduce((widest, row) => Math.min(70, Math.max(widest, row[column].length)), 0),
  );
  for (const row of table)
    console.log(
      withoutControls(
        row
          .map((cell, column) => cell.padEnd(widths[column]))
          .join('  ')
          .trimEnd(),
      ),
    );
}
