import {debugChannel} from '../support/debug';

const debug = debugChannel('runners');
interface Scoped {
  scope(name?: string): void;
}

interface MochaContext {
  currentTest?: {file?: string; titlePath(): string[]};
}

/** For mocha's `beforeEach`: gives each test its own folder and history. Pass a function if the proxy is made later. */
export function scopePerTest(proxy: Scoped | (() => Scoped)): (this: MochaContext) => void {
  return function () {
    debug?.('the test in %s gets its scope', this.currentTest?.file);
    (typeof proxy === 'function' ? proxy() : proxy).scope(this.currentTest?.titlePath().join(' '));
  };
}
