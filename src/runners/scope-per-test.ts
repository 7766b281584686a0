import {debugChannel} from '../support/debug';

const debug = debugChannel('runners');
interface Scoped {
  scope(name?: string, hasFailed?: () => boolean): void;
}

interface MochaContext {
  currentTest?: {file?: string | undefined; state?: string | undefined; titlePath(): string[]} | undefined;
}

/** For mocha's `beforeEach`: gives each test its own folder and history. Pass a function if the proxy is made later. */
export function scopePerTest(proxy: Scoped | (() => Scoped)): (this: MochaContext) => void {
  let latest: MochaContext['currentTest'];
  return function () {
    const test = (latest = this.currentTest);
    // An attempt that is retried never gets a state.
    const hasFailed = (): boolean =>
      test?.state === 'failed' || (test !== latest && test?.state !== 'passed');
    debug?.('the test in %s gets its scope', this.currentTest?.file);
    (typeof proxy === 'function' ? proxy() : proxy).scope(this.currentTest?.titlePath().join(' '), hasFailed);
  };
}
