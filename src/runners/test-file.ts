import type {Scoping} from '../scoping';
import {folderOfTestFile, hookTitlesOf, scopeNameOf} from '../store/test-names';
import type {TestFileRun} from '../store/usage-log';
import {TestScope} from './test-scope';

/** One test file's scopes, and what `hcp prune` must know of how it ran. */
export class TestFile {
  readonly #failed = new Set<string>();
  readonly #skipped = new Set<string>();
  #isFiltered = false;

  /** `name` is its path below the project. */
  constructor(
    private readonly scoping: Scoping,
    readonly name: string,
    private readonly maskTitle: (title: string) => string,
  ) {}

  /** `titles` are those of its suites and its own. Of two tests with the same, the second needs one more, such as `#2`. */
  openTest(titles: string[], isRetry = false): TestScope {
    const name = this.scopeNameOf(titles);
    if (isRetry) this.#failed.delete(name);
    return new TestScope(this.scoping, name, isRetry, () => this.#failed.add(name));
  }

  /** For the hooks that run once for a suite, or with no titles for the file. */
  openHooks(suiteTitles: string[], when: 'before' | 'after', isRetry = false): TestScope {
    return Object.assign(this.openTest(hookTitlesOf(suiteTitles, when), isRetry), {isOfHooks: true});
  }

  /** For a test that its source skips. Its snapshots, and those of its suites' hooks, are not to be pruned. */
  noteSkipped(titles: string[]): void {
    const suites = titles.map((_, i) => titles.slice(0, i));
    const hooks = suites.flatMap(suite => [hookTitlesOf(suite, 'before'), hookTitlesOf(suite, 'after')]);
    for (const one of [titles, ...hooks]) this.#skipped.add(this.scopeNameOf(one));
  }

  /** For a skipped test or suite whose subtests the runner never learns of. None of the file's snapshots is pruned. */
  noteSkippedUnseen(): void {
    this.#skipped.add(folderOfTestFile(this.name));
  }

  /** Some of its tests did not run, as after `only`, a filter or a bail-out. */
  noteFiltered(): void {
    this.#isFiltered = true;
  }

  scopeNameOf(titles: string[]): string {
    return scopeNameOf(this.name, titles.map(this.maskTitle));
  }

  get run(): TestFileRun {
    return {
      name: this.name,
      folder: folderOfTestFile(this.name),
      hasFailed: this.#failed.size > 0,
      isFiltered: this.#isFiltered,
      skipped: [...this.#skipped].sort(),
    };
  }
}
