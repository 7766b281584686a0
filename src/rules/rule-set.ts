import {HeaderList} from '../message/headers';
import type {RequestSummary} from '../message/request';
import type {Origin} from '../message/url';
import {asError, kindOf} from '../support/errors';
import {aBoolean, anObjectOf, aString, type Check, expecting, OptionError} from '../support/option-checks';
import {compileMatcher, type Matcher} from './matcher';
import type {ConnectChoice, Connection, Rule} from './rule';

export type Hook = 'match' | 'connect' | 'request' | 'response' | 'error';

class RuleError extends Error {
  override name = 'RuleError';
}

export const aMatcher: Check = (value, name) => {
  try {
    compileMatcher(value as Matcher);
  } catch (error) {
    throw new OptionError(`Option "${name}" is wrong. ${asError(error).message}`);
  }
};

const aFunction = expecting('a function', value => typeof value === 'function');

export const aRule = anObjectOf({
  name: aString,
  match: aMatcher,
  tcp: aBoolean,
  connect: aFunction,
  request: aFunction,
  response: aFunction,
  error: aFunction,
} satisfies Record<keyof Rule, Check>);

/** A rule in use. */
export class ActiveRule {
  readonly #matches: (request: RequestSummary) => boolean;

  constructor(
    readonly rule: Rule,
    readonly name: string,
  ) {
    this.#matches = rule.match === undefined ? () => true : compileMatcher(rule.match);
  }

  matches(request: RequestSummary): boolean {
    try {
      return this.#matches(request);
    } catch (error) {
      throw this.failure('match', error);
    }
  }

  /** A tunnel has no path, so a pattern for its whole site matches too. */
  matchesTunnel({href, host}: Origin): boolean {
    return ['', '/'].some(path =>
      this.matches({method: 'CONNECT', url: href + path, host, path, headers: new HeaderList()}),
    );
  }

  async run<T>(hook: Hook, call: (rule: Rule) => T | Promise<T>): Promise<T> {
    try {
      return await call(this.rule);
    } catch (error) {
      throw kindOf(asError(error)) === 'limit' ? error : this.failure(hook, error);
    }
  }

  failure(hook: Hook, cause: unknown): RuleError {
    const failure = new RuleError(`rule ${this.name} failed in its ${hook} hook: ${asError(cause).message}`, {
      cause,
    });
    // Where the rule failed says more than where the proxy noticed.
    const frames = asError(cause).stack?.match(/\n\s+at .*/g) ?? [];
    return Object.assign(failure, {stack: `${failure.name}: ${failure.message}${frames.join('')}`});
  }
}

/** The rules of a proxy, in order. */
export class RuleSet {
  /** Replaced, never changed, so that an exchange keeps the rules it began with. */
  active: readonly ActiveRule[] = [];
  #count = 0;

  use(rule: Rule): () => void {
    aRule(rule, 'rule');
    const number = ++this.#count;
    const added = new ActiveRule(rule, rule.name === undefined ? `#${number}` : `"${rule.name}"`);
    this.active = [...this.active, added];
    return () => {
      this.active = this.active.filter(other => other !== added);
    };
  }

  /** The first choice that a `connect` hook makes. */
  async chooseFor(target: Origin, connection: Connection): Promise<ConnectChoice> {
    for (const active of this.active) {
      if (!active.rule.connect || !active.matchesTunnel(target)) continue;
      const choice = await active.run('connect', async rule => {
        const made = await rule.connect!(connection);
        if (
          made === undefined ||
          made === false ||
          made === 'decrypt' ||
          made === 'tunnel' ||
          typeof made === 'function'
        )
          return made;
        throw new TypeError(
          "it must return 'decrypt', 'tunnel', false, a function that takes the socket, or nothing",
        );
      });
      if (typeof choice === 'function') return socket => active.run('connect', () => choice(socket));
      if (choice !== undefined) return choice;
    }
    return 'decrypt';
  }

  /** Whether a rule asks for this address even if it carries no HTTP. */
  takesRaw(target: Origin): boolean {
    return this.active.some(active => active.rule.tcp && active.matchesTunnel(target));
  }
}
