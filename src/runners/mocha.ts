interface Scoped {
  scope(name?: string): void;
}

interface MochaContext {
  currentTest?: {titlePath(): string[]};
}

/** For mocha's `beforeEach`: gives each test its own folder and history. Pass a function if the proxy is made later. */
export function scopePerTest(proxy: Scoped | (() => Scoped)): (this: MochaContext) => void {
  return function () {
    (typeof proxy === 'function' ? proxy() : proxy).scope(this.currentTest?.titlePath().join(' '));
  };
}
