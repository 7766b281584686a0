import fs from 'node:fs';
import {filesBelow} from '../support/file-tree';
import {usageFolderOf, type UsageRecord} from './usage-log';
import {filesByUsageName} from './usage-names';

function readLog(file: string): UsageRecord[] {
  try {
    const log = JSON.parse(fs.readFileSync(file, 'utf8')) as UsageRecord;
    return Number(log.ttl) >= 0 && Array.isArray(log.used) ? [log] : [];
  } catch {
    return [];
  }
}

/** The ttl of the last run on this machine that used a file, or else of the last that used any. */
export function lastUsedTtl(root: string): (file: string) => number | undefined {
  const byFile = new Map<string, number>();
  const fileNamed = filesByUsageName(root);
  const logs = filesBelow(usageFolderOf(root)).flatMap(readLog);
  logs.sort((a, b) => String(a.startedAt).localeCompare(b.startedAt));
  for (const {used, ttl, otherTtls} of logs)
    for (const name of used) byFile.set(fileNamed(String(name)), Number(otherTtls?.[name] ?? ttl));
  return file => byFile.get(file) ?? (logs.length > 0 ? Number(logs.at(-1)!.ttl) : undefined);
}
