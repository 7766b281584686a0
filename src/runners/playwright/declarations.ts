import {createRequire} from 'node:module';
import type {Location, TestInfo} from '@playwright/test';
import {hookTitlesOf} from '../../store/test-names';

/* What a test file declares. Playwright tells no fixture, so this is the one file that reads its internals. */

interface Callback {
  type: string;
  location: Location;
}

interface Suite {
  title: string;
  suites: Suite[];
  tests: {title: string; expectedStatus: string}[];
  _hooks: Callback[];
  _modifiers: Callback[];
  _staticAnnotations: {type: string}[];
}

interface Internals {
  _requireFile: string;
  _timeoutManager: {_running: {runnable: Partial<Callback>}};
}

export interface DeclaredTest {
  titles: string[];
  /** The titles of the hooks that run once for it and its neighbours. */
  hooks: string[][];
  isSkipped: boolean;
}

/** A hook, or a condition such as `test.skip(callback)`, which has no titles. */
interface DeclaredCallback extends Callback {
  titles?: string[];
  /** Those of its suite. */
  tests: DeclaredTest[];
}

export class Declarations {
  readonly tests: DeclaredTest[] = [];
  readonly #callbacks: (DeclaredCallback & {suite: string[]})[] = [];
  readonly #counts = new Map<string, number>();

  private constructor(file: Suite) {
    this.#visit(file, [], [], false);
  }

  static fileOf(testInfo: TestInfo): string {
    return (testInfo as unknown as Internals)._requireFile;
  }

  static async of(testInfo: TestInfo): Promise<Declarations> {
    try {
      const {testLoader} = createRequire(require.resolve('@playwright/test'))('playwright/lib/common') as {
        testLoader: {loadTestFile(file: string): Promise<Suite>};
      };
      // It has been loaded, so this only looks it up.
      return new Declarations(await testLoader.loadTestFile(Declarations.fileOf(testInfo)));
    } catch (cause) {
      const {version} = testInfo.config;
      throw new Error(
        `http-caching-proxy/playwright is made for Playwright 1.66, and cannot read the tests of ${version}.`,
        {cause},
      );
    }
  }

  /** The one that fixtures are being set up for, unless that is the test. */
  runningCallback(testInfo: TestInfo): DeclaredCallback | undefined {
    const {type, location} = (testInfo as unknown as Internals)._timeoutManager._running.runnable;
    // A helper may declare hooks for several suites from one line.
    return this.#callbacks.findLast(
      one =>
        one.type === type &&
        (['file', 'line', 'column'] as const).every(part => one.location[part] === location?.[part]) &&
        one.suite.every((title, i) => title === testInfo.titlePath[i + 1]),
    );
  }

  #visit(suite: Suite, titles: string[], outerHooks: string[][], isInSkipped: boolean): void {
    const isSkipped = isInSkipped || suite._staticAnnotations.some(({type}) => /^(skip|fixme)$/.test(type));
    const own = suite._hooks
      .filter(({type}) => type.endsWith('All'))
      .map(hook => ({...hook, titles: this.#hookTitles(titles, hook)}));
    const hooks = [...outerHooks, ...own.map(hook => hook.titles)];
    const first = this.tests.length;
    for (const {title, expectedStatus} of suite.tests)
      this.tests.push({
        titles: [...titles, title],
        hooks,
        isSkipped: isSkipped || expectedStatus === 'skipped',
      });
    for (const inner of suite.suites)
      this.#visit(inner, inner.title ? [...titles, inner.title] : titles, hooks, isSkipped);
    const tests = this.tests.slice(first);
    for (const callback of [...own, ...suite._modifiers])
      this.#callbacks.push({...callback, suite: titles, tests});
  }

  /** Playwright sets fixtures up anew for each hook, so each needs a scope of its own. */
  #hookTitles(suite: string[], {type}: Callback): string[] {
    const titles = hookTitlesOf(suite, type === 'beforeAll' ? 'before' : 'after');
    const id = JSON.stringify(titles);
    const count = this.#counts.set(id, (this.#counts.get(id) ?? 0) + 1).get(id)!;
    return count > 1 ? [...titles, String(count)] : titles;
  }
}
