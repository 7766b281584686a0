import {getOrCreate, listIn} from './maps';

/*
 * What is worked out from a long list is kept, and goes on from there. So such a list may only ever be added to,
 * or changed through `replaceIn`.
 */

/** A shorter list is quicker to go through again. */
const LONG = 16;

export const isLong = (list: readonly unknown[]): boolean => list.length >= LONG;

export interface Replacement<Item> {
  at: number;
  old: Item;
  fresh: Item;
}

const replacements = new WeakMap<readonly unknown[], Replacement<unknown>[]>();
const NONE: readonly never[] = [];

/** In the order in which they were made. */
export const replacementsIn = <Item>(list: readonly Item[]): readonly Replacement<Item>[] =>
  (replacements.get(list) as Replacement<Item>[] | undefined) ?? NONE;

export function replaceIn<Item>(list: Item[], at: number, fresh: Item): void {
  listIn(replacements, list).push({at, old: list[at], fresh});
  list[at] = fresh;
}

/** False if `old` is not there. */
export function replaceItem<Item>(list: Item[], old: Item, fresh: Item): boolean {
  const at = list.indexOf(old);
  if (at >= 0) replaceIn(list, at, fresh);
  return at >= 0;
}

interface Work<Item, State, Context> {
  start(): State;
  add(state: State, item: Item, context: Context, at: number): void;
  /** Makes the state as if `fresh` had been there in the place of `old`. Unless it says true, the work starts over. */
  replace?(state: State, old: Item, fresh: Item, context: Context, at: number): boolean;
}

interface Progress<State> {
  state: State;
  count: number;
  replaced: number;
}

function caughtUp<Item, State, Context>(
  list: readonly Item[],
  work: Work<Item, State, Context>,
  context: Context,
  known?: Progress<State>,
): Progress<State> {
  const all = replacementsIn(list);
  // All other items may have been measured against the first.
  const follows = ({at, old, fresh}: Replacement<Item>): boolean | undefined =>
    at >= known!.count || (at > 0 && work.replace?.(known!.state, old, fresh, context, at));
  const holds = known && (known.replaced === all.length || all.slice(known.replaced).every(follows));
  const progress = holds ? known : {state: work.start(), count: 0, replaced: 0};
  progress.replaced = all.length;
  for (; progress.count < list.length; progress.count++)
    work.add(progress.state, list[progress.count], context, progress.count);
  return progress;
}

/** Gives what the work has made of all of a list's items. */
export function folding<Item, State, Context = void>(
  work: Work<Item, State, Context>,
): (list: readonly Item[], context: Context) => State {
  const kept = new WeakMap<readonly Item[], Progress<State>>();
  return (list, context) => {
    if (!isLong(list)) return caughtUp(list, work, context).state;
    const progress = caughtUp(list, work, context, kept.get(list));
    kept.set(list, progress);
    return progress.state;
  };
}

const named = new WeakMap<readonly unknown[], Map<string, Progress<unknown>>>();

/** As `folding`, for work that is told apart by a name. */
function foldAs<Item, State>(list: readonly Item[], name: string, work: Work<Item, State, void>): State {
  const byName = getOrCreate(named, list, () => new Map()) as Map<string, Progress<State>>;
  const progress = caughtUp(list, work, undefined, byName.get(name));
  byName.set(name, progress);
  return progress.state;
}

/** As `filter`, where `test` always says the same of an item under this `name`. The result must not be changed. */
export function select<Item>(list: readonly Item[], name: string, test: (item: Item) => unknown): Item[] {
  if (!isLong(list)) return list.filter(test);
  return foldAs<Item, Item[]>(list, `if ${name}`, {
    start: () => [],
    add: (items, item) => test(item) && items.push(item),
    replace: (items, old, fresh) => (test(fresh) ? replaceItem(items, old, fresh) : !items.includes(old)),
  });
}

/** The same, for the items that have one value of many. */
export function selectBy<Item, Value>(
  list: readonly Item[],
  name: string,
  valueOf: (item: Item) => Value,
  wanted: Value,
): Item[] {
  if (!isLong(list)) return list.filter(item => valueOf(item) === wanted);
  const groups = foldAs<Item, Map<Value, Item[]>>(list, `by ${name}`, {
    start: () => new Map(),
    add: (byValue, item) => listIn(byValue, valueOf(item)).push(item),
    replace(byValue, old, fresh) {
      const [was, now] = [valueOf(old), valueOf(fresh)];
      if (byValue.has(now)) return replaceItem(byValue.get(now)!, old, fresh);
      const rest = byValue.get(was)?.filter(item => item !== old) ?? [];
      if (rest.length > 0) byValue.set(was, rest);
      else byValue.delete(was);
      byValue.set(now, [fresh]);
      return true;
    },
  });
  return groups.get(wanted) ?? [];
}

/** All the names that the items have. */
export const collecting = <Item, Context = void>(
  namesOf: (item: Item, context: Context) => string[],
): ((list: readonly Item[], context: Context) => ReadonlySet<string>) =>
  folding<Item, Set<string>, Context>({
    start: () => new Set(),
    add: (names, item, context) => namesOf(item, context).forEach(name => names.add(name)),
    replace: (_names, old, fresh, context) =>
      namesOf(old, context).join('\0') === namesOf(fresh, context).join('\0'),
  });

/** Gives the places of the items that have a name, in order. The result is only to be read, and at once. */
export function indexing<Item, Name, Context = void>(
  namesOf: (item: Item, context: Context) => Name[],
): (list: readonly Item[], name: Name, context: Context) => readonly number[] {
  function add(index: Map<Name, number[]>, item: Item, context: Context, at: number): void {
    for (const name of new Set(namesOf(item, context))) {
      const places = listIn(index, name);
      places.splice(places.findLastIndex(other => other < at) + 1, 0, at);
    }
  }
  const indexOf = folding<Item, Map<Name, number[]>, Context>({
    start: () => new Map(),
    add,
    replace(index, old, fresh, context, at) {
      for (const name of new Set(namesOf(old, context))) {
        const places = index.get(name)!;
        places.splice(places.lastIndexOf(at), 1);
      }
      add(index, fresh, context, at);
      return true;
    },
  });
  return (list, name, context) =>
    isLong(list)
      ? (indexOf(list, context).get(name) ?? NONE)
      : list.flatMap((item, at) => (namesOf(item, context).includes(name) ? at : []));
}
