import {Scope} from './scope';

/** The scopes of one proxy: the one in force, and those that requests name for themselves. */
export class Scopes {
  #top = new Scope();
  #current = this.#top;
  readonly #named = new Map<string, Scope>();
  /** Those of the tests and hooks that a runner has under way. */
  readonly #open = new Set<Scope>();

  constructor(
    private readonly maskName: (name: string) => string,
    private readonly onLeave: (scope: Scope) => void,
  ) {}

  /** For a request that names none. Undefined if it could be from any of several tests. */
  get implied(): Scope | undefined {
    if (this.#open.size === 0) return this.#current;
    return this.#open.size === 1 ? this.#open.values().next().value : undefined;
  }

  get current(): Scope {
    return this.#current;
  }

  /** For a new run of the proxy. */
  restart(): void {
    const {name} = this.#current;
    this.#named.clear();
    this.#open.clear();
    this.#top = new Scope();
    this.#current = this.named(name);
  }

  /** Puts a scope in force, and starts it afresh. */
  switchTo(name: string): Scope {
    const old = this.#current;
    if (old !== this.#top) this.end(old);
    // The top folder's timeline goes on after a scope, since the backend remembers what was written before.
    else if (name === '') {
      this.onLeave(old);
      this.#top = new Scope();
    }
    return (this.#current = name === '' ? this.#top : this.#afresh(name));
  }

  /** Goes on where the scope's last request left it. */
  named(name: string): Scope {
    return name === '' ? this.#top : (this.#named.get(name) ?? this.#afresh(name));
  }

  /** For a test or a hook, until `end`. */
  open(name: string): Scope {
    const scope = this.#afresh(name);
    scope.isTest = true;
    this.#open.add(scope);
    return scope;
  }

  isOpen(scope: Scope): boolean {
    return this.#open.has(scope);
  }

  end(scope: Scope): void {
    this.#open.delete(scope);
    if (this.#named.get(scope.name) === scope) this.#named.delete(scope.name);
    this.onLeave(scope);
  }

  #afresh(name: string): Scope {
    const old = this.#named.get(name);
    if (old) this.end(old);
    const scope = new Scope(name, this.#top, undefined, this.maskName(name));
    this.#named.set(name, scope);
    return scope;
  }
}
