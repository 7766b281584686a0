import {mayBeDisguised} from './substitutions';

/** A value whose placeholder, by this label, needs the slow hash. */
export interface Unhashed {
  value: string;
  label: string;
  /** It is a declared secret, which a snapshot may have under its hash. */
  isAlias: boolean;
}

/** Most replays never need the placeholder of a request's credential, and its hash takes as long as a small suite. */
export class UnhashedValues {
  readonly #all = new Map<string, Unhashed>();

  get isEmpty(): boolean {
    return this.#all.size === 0;
  }

  /** False if it was there already. */
  add(one: Unhashed): boolean {
    const name = `${one.label} ${one.value}`;
    return !this.#all.has(name) && Boolean(this.#all.set(name, one));
  }

  /** Takes out those that `isWanted` picks. */
  take(isWanted: (one: Unhashed) => boolean): Unhashed[] {
    const taken = [...this.#all].filter(([, one]) => isWanted(one));
    for (const [name] of taken) this.#all.delete(name);
    return taken.map(([, one]) => one);
  }

  /** Takes out those whose placeholder `text` may hold. */
  takeFor(text: string, aliasesOnly: boolean): Unhashed[] {
    if (this.isEmpty) return [];
    const isDisguised = mayBeDisguised(text);
    if (!isDisguised && !text.includes('__redacted_')) return [];
    return this.take(
      ({label, isAlias}) =>
        (isAlias || !aliasesOnly) && (isDisguised || text.includes(`__redacted_${label}_`)),
    );
  }
}
