import type {TestFile} from './test-file';
import {faultError, type TestScope} from './test-scope';

/** A test, or a suite's hooks. */
type Part = 'test' | 'before' | 'after';

interface Place {
  titles: string[];
  parent?: Place;
  open?: {part: Part; scope: TestScope};
  faults: Error[];
}

/** The suites and tests of one file, by the runner's own objects for them. Each has at most one scope open. */
export class TestTree {
  readonly #places = new Map<object, Place>();
  readonly #titleCounts = new Map<string, number>();
  readonly #opened = new Set<string>();

  constructor(
    readonly file: TestFile,
    readonly root: object = {},
  ) {
    this.#places.set(root, {titles: [], faults: []});
  }

  /** Call it in the order of the source, also for what is not going to run. An unknown `parent` is the root. */
  add(node: object, parentNode: object, title: string): void {
    const parent = this.#places.get(parentNode) ?? this.#places.get(this.root)!;
    const titles = [...parent.titles, title];
    const id = JSON.stringify(titles);
    const count = (this.#titleCounts.get(id) ?? 0) + 1;
    this.#titleCounts.set(id, count);
    this.#places.set(node, {titles: count > 1 ? [...titles, `#${count}`] : titles, parent, faults: []});
  }

  has(node: object): boolean {
    return this.#places.has(node);
  }

  /** The scope of that part, opened if need be. To enter it again after `leave` is a retry. */
  enter(node: object, part: Part): TestScope {
    const place = this.#places.get(node)!;
    if (place.open?.part === part) return place.open.scope;
    this.#close(place);
    for (let above = place.parent; above; above = above.parent)
      if (above.open?.part === 'before') this.#close(above);
    const id = JSON.stringify([part, place.titles]);
    const isRetry = this.#opened.has(id);
    this.#opened.add(id);
    const scope =
      part === 'test'
        ? this.file.openTest(place.titles, isRetry)
        : this.file.openHooks(place.titles, part, isRetry);
    place.open = {part, scope};
    return scope;
  }

  /** Gives the error that the test or suite is to fail with, if it has missed. */
  leave(node: object, hasFailed: boolean): Error | undefined {
    const place = this.#places.get(node)!;
    // Only a scope can tell the file of a failure.
    if (hasFailed && !place.open) this.enter(node, 'after');
    this.#close(place, hasFailed);
    return joinFaults(place.faults.splice(0));
  }

  noteSkipped(test: object): void {
    this.file.noteSkipped(this.#places.get(test)!.titles);
  }

  #close(place: Place, hasFailed = false): void {
    const fault = place.open?.scope.takeFault();
    if (fault) place.faults.push(fault);
    place.open?.scope.leave(hasFailed);
    place.open = undefined;
  }
}

export function joinFaults(faults: (Error | undefined)[]): Error | undefined {
  const message = faults.flatMap(fault => fault?.message ?? []).join('\n\n');
  return message ? faultError(message) : undefined;
}

type Callable = (...args: never[]) => unknown;

/** `fn`, run in a scope. A runner still finds its length and its properties. */
export const inScope = <Fn extends Callable>(fn: Fn, scopeNow: () => TestScope | undefined): Fn =>
  new Proxy(fn, {
    apply(target, self, args) {
      const call = (): unknown => Reflect.apply(target, self, args);
      const scope = scopeNow();
      return scope ? scope.run(call) : call();
    },
  });
