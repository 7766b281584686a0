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

const selections = new WeakMap<readonly unknown[], Map<string, {items: unknown[]; count: number}>>();

/** As `filter`, where `test` always says the same of an item under this `name`. The result must not be changed. */
export function select<Item>(list: readonly Item[], name: string, test: (item: Item) => unknown): Item[] {
  if (list.length < LONG) return list.filter(test);
  const named = selections.get(list) ?? selections.set(list, new Map()).get(list)!;
  const selection = named.get(name) ?? named.set(name, {items: [], count: 0}).get(name)!;
  for (; selection.count < list.length; selection.count++)
    if (test(list[selection.count])) selection.items.push(list[selection.count]);
  return selection.items as Item[];
}
