import type {TestInfo} from '@playwright/test';
import type {TestFile} from '../test-file';
import type {TestScope} from '../test-scope';
import type {Declarations, DeclaredTest} from './declarations';
import type {FileShare} from './run-folder';

/** Two browsers make different requests, so each project has scopes of its own. */
const inProject = (project: string, titles: string[]): string[] => (project ? [...titles, project] : titles);

/** One worker's part in running a test file. */
export class SpecFile {
  readonly share: FileShare;

  constructor(
    private readonly file: TestFile,
    private readonly declared: Declarations,
    {project, config}: TestInfo,
  ) {
    // This worker's own log must not pass for the whole, which only the main process can tell.
    file.noteFiltered();
    const {tests} = declared;
    this.share = {
      name: file.name,
      project: project.name,
      expected: tests.map(({titles}) => file.scopeNameOf(inProject(project.name, titles))),
      skipped: this.#scopesOf(
        project.name,
        tests.filter(({isSkipped}) => isSkipped),
      ),
      byProject: Object.fromEntries(config.projects.map(({name}) => [name, this.#scopesOf(name, tests)])),
      attempts: [],
    };
  }

  open(testInfo: TestInfo): {scope: TestScope; leave: (hasFault: boolean) => void} {
    const {project, attempts, skipped} = this.share;
    const {retry} = testInfo;
    const own = testInfo.titlePath.slice(1);
    const callback = this.declared.runningCallback(testInfo);
    const scope = this.file.openTest(inProject(project, callback?.titles ?? own), retry > 0);
    // An `afterAll` hook shares `testInfo` with the test before it.
    const errorsBefore = testInfo.errors.length;
    const leave = (hasFault: boolean): void => {
      const hasFailed =
        hasFault || (testInfo.status !== testInfo.expectedStatus && testInfo.errors.length > errorsBefore);
      scope.leave(hasFailed);
      attempts.push({scope: scope.name, retry, hasFailed});
      if (testInfo.expectedStatus !== 'skipped' || callback?.type === 'afterAll') return;
      const tests = callback?.tests ?? this.declared.tests.filter(({titles}) => titles.join() === own.join());
      skipped.push(...this.#scopesOf(project, tests));
    };
    return {scope, leave};
  }

  #scopesOf(project: string, tests: DeclaredTest[]): string[] {
    const all = new Set(tests.flatMap(({titles, hooks}) => [titles, ...hooks]));
    return [...all].map(titles => this.file.scopeNameOf(inProject(project, titles)));
  }
}
