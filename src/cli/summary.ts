import type * as FindingModule from '../matching/drift/finding';
import type {HttpCachingProxy} from '../proxy';
import {lazyModule} from '../support/lazy';
import {countDrift} from './drift';
import {tell} from './output';

const findingModule = lazyModule<typeof FindingModule>(`${__dirname}/../matching/drift/finding`);

type Report = ReturnType<HttpCachingProxy['report']>;

const MISSES_SHOWN = 10;

export const requestCountOf = (report: Report): number =>
  Object.values(report).reduce(
    (sum: number, count) => sum + (typeof count === 'number' ? count : 0),
    report.misses.length,
  );

export function printSummary(report: Report, part?: string): void {
  const occasional = {
    refreshed: report.refreshed,
    stale: report.stale,
    forwarded: report.forwarded,
    'answered by rules': report.ruled,
    failed: report.errors,
    missed: report.misses.length,
  };
  const counts = Object.entries(occasional)
    .filter(([, count]) => count > 0)
    .map(([label, count]) => `${count} ${label}`);
  tell(
    [`${report.hits} replayed`, `${report.recorded} recorded`, ...counts].join(', ') +
      (part ? ` in ${part}` : ''),
  );

  if (report.tunnelled.length > 0)
    tell(`tunnelled live, and not recorded: ${[...new Set(report.tunnelled)].join(', ')}`);

  if (report.drift.length > 0) tell(`drift: ${countDrift(report.drift)}`);
  const structural = report.drift.filter(({kind}) => kind !== 'value');
  for (const finding of structural.slice(0, MISSES_SHOWN))
    tell(`${finding.method} ${finding.url}: ${findingModule().formatFinding(finding)}`);

  // Each miss was explained as it happened, but that has often scrolled away by now.
  const missed = [...new Set(report.misses.map(({method, url}) => `${method} ${url}`))];
  for (const request of missed.slice(0, MISSES_SHOWN)) tell(`missed ${request}`);
  if (missed.length > MISSES_SHOWN) tell(`and ${missed.length - MISSES_SHOWN} more`);
}
