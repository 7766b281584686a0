import fs from 'node:fs';
import path from 'node:path';
import {folderOfTestFile, isFolderOfTestFile} from '../store/test-names';
import type {UsageRecord} from '../store/usage-log';
import {listFolder} from '../support/file-tree';

/** Of each test file, only the latest run counts, and none once the file is gone. */
export function latestRuns<Log extends UsageRecord>(logs: Log[], project: string): Log[] {
  const latest = new Map<string, Log>();
  const ofFiles = logs
    .filter(({testFile}) => testFile?.name)
    .sort((a, b) => a.startedAt.localeCompare(b.startedAt));
  for (const log of ofFiles) latest.set(log.testFile!.name, log);
  const current = [...latest]
    .filter(([name]) => fs.existsSync(path.join(project, name)))
    .map(([, log]) => log);
  // The hooks of no file have a log for each process, which shares its time with that process's files.
  const isCurrent = (log: Log): boolean =>
    !log.testFile || (log.testFile.name === '' && current.some(({startedAt}) => startedAt === log.startedAt));
  return [...logs.filter(isCurrent), ...current];
}

/** A runner does not say which files it was not given. One that has a folder of snapshots must have a log too. */
export function testFileLeftOut(logs: UsageRecord[], project: string, snapshots: string): string | undefined {
  const unused = new Set(listFolder(snapshots).flatMap(({name}) => (isFolderOfTestFile(name) ? name : [])));
  for (const {testFile} of logs) unused.delete(testFile?.folder ?? '');
  return unused.size > 0
    ? sourceFilesIn(project, snapshots).find(name => unused.has(folderOfTestFile(name)))
    : undefined;
}

/** The project's source files, by their paths below it. */
function sourceFilesIn(project: string, snapshots: string, below = ''): string[] {
  return listFolder(path.join(project, below)).flatMap(entry => {
    const name = below + entry.name;
    if (!entry.isDirectory()) return /\.(?:[cm]?[jt]sx?|py)$/.test(name) ? name : [];
    const isSkipped =
      /^(?:node_modules|venv|site-packages)$/.test(entry.name) || path.join(project, name) === snapshots;
    return isSkipped ? [] : sourceFilesIn(project, snapshots, `${name}/`);
  });
}
