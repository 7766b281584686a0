import {writeTestFileLog} from '../../store/test-file-logs';
import {joinedUsage} from '../../store/usage-log';
import type {FileShare, Share} from './run-folder';

function outcomeOf(parts: FileShare[]): {hasFailed: boolean; isFiltered: boolean; skipped: string[]} {
  const attempts = parts.flatMap(part => part.attempts);
  const skipped = new Set(parts.flatMap(part => part.skipped));
  // Whether another project was left out or does not cover this file cannot be told, so its snapshots stay.
  for (const [project, scopes] of Object.entries(parts[0].byProject))
    if (!parts.some(part => part.project === project)) for (const scope of scopes) skipped.add(scope);
  const tried = new Set(attempts.map(({scope}) => scope));
  return {
    hasFailed: attempts.some(
      one => one.hasFailed && !attempts.some(({scope, retry}) => scope === one.scope && retry > one.retry),
    ),
    isFiltered: parts.some(({expected}) => expected.some(scope => !tried.has(scope) && !skipped.has(scope))),
    skipped: [...skipped].sort(),
  };
}

/** Several workers may each run a part of a file. This puts one usage log in the place of theirs. */
export function writeWholeLogs(shares: Share[]): void {
  const logs = shares.flatMap(share => share.logs ?? []);
  const files = shares.flatMap(share => share.files ?? []);
  const root = shares.find(share => share.root)?.root;
  if (!root) return;
  const hasCrashed = shares.some(share => !share.logs);
  for (const name of new Set(files.map(file => file.name))) {
    // An app's log is of no file, and counts for each.
    const parts = logs.filter(({testFile}) => testFile!.name === name || testFile!.name === '');
    const outcome = outcomeOf(files.filter(file => file.name === name));
    const hasFailed = outcome.hasFailed || shares.some(({stray}) => stray);
    writeTestFileLog(root, {
      startedAt: parts.map(({startedAt}) => startedAt).sort()[0],
      status: hasCrashed ? 'running' : hasFailed ? 'failed' : 'passed',
      ...joinedUsage(parts),
      testFile: {...parts.find(({testFile}) => testFile!.name)!.testFile!, ...outcome},
    });
  }
}
