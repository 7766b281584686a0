import type {Harness} from '../harness';
import type {TestFile} from '../test-file';
import type {TestScope} from '../test-scope';

/** A test, or one end of a fixture. What a whole session shares has no file. */
export type Place = [file: string | null, titles: string[]];

export interface Attempt {
  scope: TestScope;
  leave(hasFailed: boolean): void;
}

/** What the processes of one pytest run have in common. */
export class PytestSuite {
  /** By scope: the tests that were collected, and whether any process has started them. */
  readonly #tests = new Map<string, {file: TestFile; hasStarted: boolean}>();
  /** By scope: settles once all who have asked for it so far have left, and tells whether the last one failed. */
  readonly #turns = new Map<string, Promise<boolean>>();

  constructor(private readonly harness: Harness) {}

  get project(): string {
    return this.harness.project;
  }

  file(path: string | null): TestFile {
    return this.harness.file(path ?? undefined);
  }

  expect([path, titles]: Place): void {
    const file = this.file(path);
    const name = file.scopeNameOf(titles);
    if (!this.#tests.has(name)) this.#tests.set(name, {file, hasStarted: false});
  }

  /** Every xdist worker sets a shared fixture up. They take turns, as one scope cannot hold two recordings. */
  async open([path, titles]: Place): Promise<Attempt> {
    const file = this.file(path);
    const name = file.scopeNameOf(titles);
    const before = this.harness.proxy.mode === 'replay' ? undefined : this.#turns.get(name);
    let endTurn: (hasFailed: boolean) => void;
    this.#turns.set(name, new Promise(resolve => (endTurn = resolve)));
    const isRetry = (await before) ?? this.#tests.get(name)?.hasStarted;
    this.#tests.set(name, {file, hasStarted: true});
    const scope = file.openTest(titles, isRetry);
    return {
      scope,
      leave(hasFailed) {
        scope.leave(hasFailed);
        endTurn(hasFailed);
      },
    };
  }

  finish(): void {
    for (const {file, hasStarted} of this.#tests.values()) if (!hasStarted) file.noteFiltered();
  }
}
