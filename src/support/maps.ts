interface MapLike<Key, Value> {
  get(key: Key): Value | undefined;
  set(key: Key, value: Value): unknown;
}

/** The key's value, which is made the first time. */
export function getOrCreate<Key, Value>(
  map: MapLike<Key, Value>,
  key: Key,
  create: () => NoInfer<Value>,
): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

/** The key's list, to add to. */
export const listIn = <Key, Item>(lists: MapLike<Key, Item[]>, key: Key): Item[] =>
  getOrCreate(lists, key, () => []);
