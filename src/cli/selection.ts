import path from 'node:path';
import type {RecordedRequest} from '../har/entry';
import type {Snapshot} from '../matching/snapshot';
import {summarize} from '../message/request';
import {splitUrl} from '../message/url';
import {compileMatcher} from '../rules/matcher';
import {allSnapshotFiles} from '../store/har-files';
import type {SnapshotStore} from '../store/snapshot-store';
import {CliError, FAILURE} from './errors';
import {tell} from './output';

/** A path as the user would type it. */
export const shown = (file: string): string => path.relative(process.cwd(), file) || '.';

export const counted = (count: number, noun: string, plural = `${noun}s`): string =>
  `${count} ${count === 1 ? noun : plural}`;

/** A filter is a path, a part of the URL or of the file's name, or a wildcard pattern. */
export function compileFilter(
  filter: string,
  root: string,
): (snapshot: {file: string; request?: RecordedRequest}) => boolean {
  const matches = compileMatcher(filter);
  const asPath = path.resolve(filter);
  // Short text turns up in a hash by chance, and "/api" in "//api.test".
  const mayNameHash = /[\da-f]{8}/.test(filter);
  const isUrlPath = /^\/(?!\/)/.test(filter);
  return ({file, request}) => {
    const name = path.relative(root, file);
    if (asPath.startsWith(root) && (file + path.sep).startsWith(asPath + path.sep)) return true;
    if (!isUrlPath && (mayNameHash ? name : name.replace(/-[\da-f]{12}\.har$/, '')).includes(filter))
      return true;
    if (!request) return false;
    const target = splitUrl(request.url);
    const text = isUrlPath ? target.path : `${request.method} ${request.url}`;
    return text.includes(filter) || matches(summarize({...request, ...target}));
  };
}

/** The snapshots that any of the filters picks, or all. A damaged file is named, and fails the command at its end. */
export function select(store: SnapshotStore, filters: string[] = []): Snapshot[] {
  const onFault = (message: string): void => {
    tell(message);
    process.exitCode = FAILURE;
  };
  const all = allSnapshotFiles(store.root)
    .sort()
    .flatMap(file => store.readOrSkip(file, onFault));
  const tests = filters.map(filter => compileFilter(filter, store.root));
  return filters.length === 0 ? all : all.filter(snapshot => tests.some(test => test(snapshot)));
}

/** For commands that would otherwise succeed at doing nothing. */
export function selectSome(store: SnapshotStore, filters: string[] = []): Snapshot[] {
  const snapshots = select(store, filters);
  if (snapshots.length > 0) return snapshots;
  const folder = shown(store.root);
  throw new CliError(
    filters.length > 0
      ? `no snapshot in ${folder} matches ${filters.join(' or ')}; see hcp ls`
      : `no snapshots in ${folder}; choose the folder with --dir`,
    FAILURE,
  );
}
