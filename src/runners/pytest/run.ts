import path from 'node:path';
import {Harness, type RunnerProxy} from '../harness';
import {ControlServer} from './control-server';
import {PytestProcess} from './process';
import {PytestSuite} from './suite';

const joined = (separator: string, ...parts: (string | undefined)[]): string =>
  parts.filter(Boolean).join(separator);

/** The side of `hcp run --scope-per-test` that the plugin talks to. It must be made before the proxy starts. */
export class PytestRun {
  #hasBeenLoaded = false;
  readonly #suite: PytestSuite;
  readonly #server: ControlServer;

  constructor(proxy: RunnerProxy) {
    this.#suite = new PytestSuite(new Harness(process.cwd(), proxy));
    this.#server = new ControlServer(() => {
      this.#hasBeenLoaded = true;
      return new PytestProcess(proxy, this.#suite);
    });
  }

  /** Gives the variables by which pytest finds the plugin, and the plugin this process. */
  async start(): Promise<Record<string, string>> {
    const {PYTHONPATH, PYTEST_PLUGINS} = process.env;
    return {
      PYTHONPATH: joined(path.delimiter, PYTHONPATH, path.join(__dirname, 'plugin')),
      PYTEST_PLUGINS: joined(',', PYTEST_PLUGINS, 'hcp_pytest'),
      HCP_CONTROL: await this.#server.listen(),
    };
  }

  /** Before the proxy stops. */
  stop(): void {
    this.#server.close();
    this.#suite.finish();
  }

  get complaint(): string | undefined {
    return this.#hasBeenLoaded
      ? undefined
      : '--scope-per-test had no effect, as the command never loaded the pytest plugin. It must run pytest, ' +
          'and pass the environment on to it. The runners for Node have entry points of their own.';
  }
}
