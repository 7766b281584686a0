/**
 * A cache that holds about `capacity` in weight. Two generations stand in for a recency list,
 * so that a hit costs one map look-up.
 */
export class BoundedCache<K, V> {
  #recent = new Map<K, V>();
  #older = new Map<K, V>();
  #recentWeight = 0;

  constructor(
    private readonly capacity: number,
    private readonly weigh: (value: V, key: K) => number = () => 1,
  ) {}

  get(key: K): V | undefined {
    const recent = this.#recent.get(key);
    if (recent !== undefined) return recent;
    const older = this.#older.get(key);
    return older === undefined ? undefined : this.set(key, older);
  }

  set(key: K, value: V): V {
    if (this.#recentWeight >= this.capacity / 2) {
      this.#older = this.#recent;
      this.#recent = new Map();
      this.#recentWeight = 0;
    }
    this.#recent.set(key, value);
    this.#recentWeight += this.weigh(value, key);
    return value;
  }

  delete(key: K): void {
    this.#recent.delete(key);
    this.#older.delete(key);
  }

  clear(): void {
    this.#recent.clear();
    this.#older.clear();
    this.#recentWeight = 0;
  }
}
