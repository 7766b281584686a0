import {createdBy, issuedBy, sentBy, withAnyNoun} from '../matching/issued';
import type {Snapshot} from '../matching/snapshot';
import {listIn} from '../support/maps';
import {marksIn} from './dependents';
import {Links, roleOf} from './links';
import {isUnit} from './membership';
import {differInAnswers} from './telling-headers';

/** Parts one scope's entries into those that must be refreshed together. A file is never parted. */
export function scenariosOf(entries: Snapshot[], isNamedScope: boolean): Snapshot[][] {
  if (isUnit(entries, isNamedScope)) return [entries];
  const sent = entries.map(({request}) => [...sentBy(request)]);
  const sought = new Set(sent.flat().flatMap(value => [value, withAnyNoun(value) ?? value]));
  const links = new Links<string>();
  for (const entry of entries) links.add(entry.file, entry, sought);

  const files = new Partition();
  for (const [i, {file, key, response}] of entries.entries()) {
    const issuers = sent[i].map(value => links.byValue(value) ?? []);
    for (const group of [...links.byPath(key, roleOf(key, response.status)), ...issuers])
      files.join(file, group);
  }
  const makers = new Map(entries.flatMap(entry => marksIn(createdBy(entry)).map(mark => [mark, entry.file])));
  for (const entry of makers.size > 0 ? entries.filter(({key}) => key.kind === 'read') : [])
    files.join(
      entry.file,
      marksIn(issuedBy(entry)).flatMap(mark => makers.get(mark) ?? []),
    );
  const writes = new Map(entries.map(({write, file}) => [write, file]));
  for (const [file, own] of grouped(entries, entry => entry.file))
    files.join(
      file,
      [...writesThatChanged(own), ...writesAnnouncedBy(own)].flatMap(id => writes.get(id) ?? []),
    );
  return [...grouped(entries, ({file}) => files.leaderOf(file)).values()];
}

/** The ids of the writes between two different answers to one read: the recording shows that it depends on them. */
function writesThatChanged(entries: Snapshot[]): string[] {
  const reads = entries.filter(({key, steps}) => key.kind === 'read' && steps);
  const answers = reads
    .flatMap(entry => entry.steps!.map(step => ({entry, step})))
    .sort((a, b) => a.step.writes - b.step.writes);
  return answers.slice(1).flatMap(({entry, step}, i) => {
    const before = answers[i];
    const isChanged = entry.caller === before.entry.caller && differInAnswers([before.entry, entry]);
    return isChanged
      ? step.recent.slice(0, step.writes - before.step.writes).map(tag => tag.split('#')[0])
      : [];
  });
}

/** A stream went on after these. */
const writesAnnouncedBy = (entries: Snapshot[]): string[] =>
  entries
    .flatMap(({steps = []}) => steps.flatMap(({awaits}) => awaits))
    .flatMap(({write, chunk}) => (chunk < 0 ? [] : write.split('#')[0]));

function grouped(entries: Snapshot[], nameOf: (entry: Snapshot) => string): Map<string, Snapshot[]> {
  const groups = new Map<string, Snapshot[]>();
  for (const entry of entries) {
    const name = nameOf(entry);
    listIn(groups, name).push(entry);
  }
  return groups;
}

class Partition {
  readonly #leaders = new Map<string, string>();
  /** The members of these are joined already, so that a large group is gone through only once. */
  readonly #joined = new Set<string[]>();

  join(file: string, group: string[]): void {
    for (const other of this.#joined.has(group) ? group.slice(0, 1) : group) {
      const [own, theirs] = [this.leaderOf(file), this.leaderOf(other)];
      if (own !== theirs) this.#leaders.set(own, theirs);
    }
    this.#joined.add(group);
  }

  leaderOf(file: string): string {
    const way: string[] = [];
    for (let next; (next = this.#leaders.get(file)); file = next) way.push(file);
    for (const follower of way) this.#leaders.set(follower, file);
    return file;
  }
}
