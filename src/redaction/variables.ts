import {looksChosen, randomLength} from './looks';
import {kindOfName} from './name-kinds';
import {judge} from './name-rule';
import type {CredentialNames} from './names';

export type Environment = Record<string, string | undefined>;

/** As the `secrets` option would take it. */
const secretNameOf = (variable: string): string => (variable.match(/[a-z\d]+/gi) ?? []).slice(-16).join('_');

const isCredentialLike = (variable: string): boolean =>
  !/^(?:OLD)?PWD$|PUBLIC|PUBLISHABLE|^GPG_KEY$|^npm_package_/i.test(variable) &&
  (variable.endsWith('_PAT') || !['data', 'code'].includes(kindOfName(variable)));

/** The process's variables whose names say that they hold credentials. */
export class Variables {
  #seen = new Map<string, string>();
  readonly #isWanted = new Map<string, boolean>();

  constructor(
    private readonly environment: Environment,
    private readonly names: CredentialNames,
  ) {}

  /** Those with a value that is new since the last call, and looks like a real one: a word would turn up as data. */
  changed(): [name: string, value: string][] {
    const before = this.#seen;
    this.#seen = new Map();
    for (const variable of this.names.enabled ? Object.keys(this.environment) : []) {
      if (!this.#isWanted.has(variable))
        this.#isWanted.set(variable, isCredentialLike(variable) && !this.names.isKept(variable));
      const value = this.#isWanted.get(variable) && this.environment[variable]?.trim();
      if (value) this.#seen.set(secretNameOf(variable), value);
    }
    return [...this.#seen].filter(([name, value]) => before.get(name) !== value && looksReal(name, value));
  }

  /** Whatever it holds, as that may be the dummy for a snapshot's secret. A host has the name in lower case. */
  valueOf(name: string): [name: string, value: string] | undefined {
    return [...this.#seen].find(([own]) => own === name || own.toLowerCase() === name);
  }
}

function looksReal(name: string, value: string): boolean {
  if (value.startsWith('-----BEGIN ')) return value.includes('PRIVATE KEY');
  if (
    value.length < 8 ||
    (/^(?:\.{0,2}\/|~\/|[A-Z]:\\)[\w./\\ -]*[./\\][\w.-]*$/.test(value) && randomLength(value) < 16)
  )
    return false;
  const isPhrase =
    kindOfName(name) === 'password' &&
    /^(?:\w+[ .-]){2,}\w+$/.test(value) &&
    looksChosen(value.replaceAll(' ', '-'));
  return isPhrase || randomLength(value) >= 16 || judge(name, value, 'response') === 'secret';
}
