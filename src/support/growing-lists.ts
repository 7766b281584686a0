/* What is worked out from a long list is kept, and goes on from there. So such a list may only ever be added to. */

/** A shorter list is quicker to go through again. */
const LONG = 16;

/** Gives what `add` has made of all of a list's items. */
export function folding<Item, State, Context = void>(
  start: () => State,
  add: (state: State, item: Item, context: Context) => void,
): (list: readonly Item[], context: Context) => State {
  const kept = new WeakMap<readonly Item[], {state: State; count: number}>();
  return (list, context) => {
    const progress = (list.length >= LONG && kept.get(list)) || {state: start(), count: 0};
    if (list.length >= LONG && progress.count === 0) kept.set(list, progress);
    while (progress.count < list.length) add(progress.state, list[progress.count++], context);
    return progress.state;
  };
}

export const isLong = (list: readonly unknown[]): boolean => list.length >= LONG;

const named = new WeakMap<readonly unknown[], Map<string, {state: unknown; count: number}>>();

/** As `folding`, for work that is told apart by a name. */
function foldAs<Item, State>(
  list: readonly Item[],
  name: string,
  start: State,
  add: (state: State, item: Item) => void,
): State {
  const byName = named.get(list) ?? named.set(list, new Map()).get(list)!;
  const progress = byName.get(name) ?? byName.set(name, {state: start, count: 0}).get(name)!;
  while (progress.count < list.length) add(progress.state as State, list[progress.count++]);
  return progress.state as State;
}

/** As `filter`, where `test` always says the same of an item under this `name`. The result must not be changed. */
export function select<Item>(list: readonly Item[], name: string, test: (item: Item) => unknown): Item[] {
  if (!isLong(list)) return list.filter(test);
  return foldAs(list, `if ${name}`, [] as Item[], (items, item) => test(item) && items.push(item));
}

/** The same, for the items that have one value of many. */
export function selectBy<Item, Value>(
  list: readonly Item[],
  name: string,
  valueOf: (item: Item) => Value,
  wanted: Value,
): Item[] {
  if (!isLong(list)) return list.filter(item => valueOf(item) === wanted);
  const groups = foldAs(list, `by ${name}`, new Map<Value, Item[]>(), (byValue, item) => {
    const value = valueOf(item);
    (byValue.get(value) ?? byValue.set(value, []).get(value)!).push(item);
  });
  return groups.get(wanted) ?? [];
}
