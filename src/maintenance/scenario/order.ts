import type {Step} from '../../har/entry';
import {roleOfHeader} from '../../matching/header-roles';
import {issuedBy, sentBy} from '../../matching/issued';
import type {Snapshot} from '../../matching/snapshot';
import {isSafeMethod} from '../../message/request';
import {listIn} from '../../support/maps';
import {writeNameOf} from '../../timeline/format-1';

/** An entry at one of its steps. One of format 1 has none. */
export interface Stand {
  entry: Snapshot;
  step?: Step;
}

/** One request to send. A poll has several answers, in their order. */
export type Call = Stand[];

export const lastOf = (call: Call): Snapshot => call.at(-1)!.entry;

const isSteady = (header: string): boolean => roleOfHeader(header) !== 'noise';
/** A login that tests share is stored as a read. */
const isRead = ({entry}: Stand): boolean => entry.key.kind === 'read' || (!!entry.steps && !entry.write);
const repeatOf = ({entry, step}: Stand): number => step?.repeat ?? entry.sequence ?? 0;
const dateOf = ([{entry}]: Call): number => entry.startedAt;

function callsOf(entries: Snapshot[]): Call[] {
  const calls = new Map<unknown, Call>();
  for (const entry of entries) {
    for (const step of entry.steps ?? [undefined]) {
      const stand = {entry, step};
      const {key, caller, after, request} = entry;
      const asker = [key.id, caller, step?.history ?? after, request.headers.filter(isSteady).raw].join();
      const name = isRead(stand) ? asker : stand;
      calls.set(name, [...(calls.get(name) ?? []), stand]);
    }
  }
  return [...calls.values()].map(call => call.sort((a, b) => repeatOf(a) - repeatOf(b)));
}

/** A read stands before the write that follows the same writes; one that waited for others stands after them. */
function levelOf([stand]: Call): number {
  const {writes, awaits, during} = stand.step!;
  return isRead(stand) ? writes + (awaits.length > 0 ? during.length : 0) : writes + 0.5;
}

/** Format 1 has dates, which a refresh renews one by one, and for each entry the last write nearby. */
function levelsByDate(calls: Call[]): (call: Call) => number {
  const writes = calls.filter(([{entry}]) => !isSafeMethod(entry.key.method));
  const byName = new Map(writes.map(call => [writeNameOf(lastOf(call)), call]));
  const timeOf = (call: Call, depth = 0): number => {
    const before = depth < writes.length ? byName.get(lastOf(call).after ?? '') : undefined;
    return Math.max(dateOf(call), before ? timeOf(before, depth + 1) + 0.5 : 0);
  };
  const times = new Map(writes.map(call => [call, timeOf(call)]));
  return call => {
    const {key, after, steps} = lastOf(call);
    const since = times.get(byName.get(after ?? '')!) ?? -Infinity;
    const isLaterNearby = (write: Call): boolean => {
      const {resource, parent} = lastOf(write).key;
      return (
        times.get(write)! > since && ([resource, parent].includes(key.resource) || resource === key.parent)
      );
    };
    const limits = times.has(call) || steps ? [] : writes.filter(isLaterNearby);
    const time = Math.min(timeOf(call), ...limits.map(write => times.get(write)! - 0.25));
    return [...times.values()].filter(other => other < time).length + (times.has(call) ? 0.5 : 0);
  };
}

/** Between two writes only dates give an order, and an unchanged entry keeps its old one. So values go first. */
function issuersFirst(reads: Call[]): Call[] {
  if (reads.length < 2) return reads;
  const issuers = new Map<string, Call>();
  for (const call of reads.toReversed()) for (const value of issuedBy(lastOf(call))) issuers.set(value, call);
  const [seen, ordered] = [new Set<Call>(), [] as Call[]];
  const visit = (call: Call | undefined): void => {
    if (!call || seen.has(call)) return;
    seen.add(call);
    for (const value of sentBy(lastOf(call).request)) visit(issuers.get(value));
    ordered.push(call);
  };
  reads.forEach(visit);
  return ordered;
}

/** A scenario's requests in the order of their recording. */
export function callsInOrder(entries: Snapshot[]): Call[] {
  const calls = callsOf(entries).sort((a, b) => dateOf(a) - dateOf(b));
  const level = entries.every(({steps}) => steps) ? levelOf : levelsByDate(calls);
  const byLevel = new Map<number, Call[]>();
  for (const call of calls) {
    const at = level(call);
    listIn(byLevel, at).push(call);
  }
  return [...byLevel]
    .sort(([a], [b]) => a - b)
    .flatMap(([at, peers]) => (Number.isInteger(at) ? issuersFirst(peers) : peers));
}
