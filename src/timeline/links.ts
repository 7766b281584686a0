import {createdBy, issuedBy, withAnyNoun} from '../matching/issued';
import type {Key} from '../matching/key';
import type {Snapshot} from '../matching/snapshot';
import {listIn} from '../support/maps';

/** A `question` is a plain POST that is not known to have created anything, as a prompt or a search. */
export type Role = 'read' | 'question' | 'write';

export function roleOf({kind}: Key, status?: number): Role {
  if (kind === 'read') return 'read';
  return kind === 'plain POST' && status !== 201 ? 'question' : 'write';
}

/** Two questions do not bear on each other, or a new prompt would send the recorded ones again. */
const BEARS_ON: Record<Role, Role[]> = {
  read: ['question', 'write'],
  question: ['read', 'write'],
  write: ['read', 'question', 'write'],
};

export const pathsAbove = (resource: string): string[] =>
  [...resource.matchAll(/\//g)].map(({index}) => resource.slice(0, index));

/** Finds the entries that a request belongs with. It gives them in groups, each the same array every time. */
export class Links<Item> {
  readonly #groups = new Map<string, Item[]>();

  /** With `sought`, other values that the entry issued are forgotten. */
  add(item: Item, entry: Snapshot, sought?: Set<string>): void {
    const {key, response} = entry;
    const role = roleOf(key, response.status);
    this.#file(`${role} at ${key.resource}`, item);
    if (role !== 'read') this.#file(`${role} below ${key.parent}`, item);
    for (const value of new Set([...issuedBy(entry), ...createdBy(entry)])) {
      for (const name of [value, role !== 'read' && withAnyNoun(value)])
        if (name && (!sought || sought.has(name))) this.#file(name, item);
    }
  }

  /** A write bears on its path, on all below that, and on its parent. */
  byPath({resource, parent}: Key, role: Role): Item[][] {
    const names = BEARS_ON[role].flatMap(other => [
      `${other} at ${resource}`,
      ...(other === 'read' ? [] : [`${other} below ${resource}`]),
      ...(other === 'read' ? [] : pathsAbove(resource).map(above => `${other} at ${above}`)),
      ...(role === 'read' ? [] : [`${other} at ${parent}`]),
    ]);
    return names.map(name => this.#groups.get(name)).filter(group => group !== undefined);
  }

  /** Those whose answers held the value. */
  byValue(value: string): Item[] | undefined {
    return this.#groups.get(value) ?? this.#groups.get(withAnyNoun(value) ?? '');
  }

  #file(name: string, item: Item): void {
    listIn(this.#groups, name).push(item);
  }
}
