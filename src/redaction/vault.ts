import {debugChannel} from '../support/debug';
import type {Edit} from './edits';
import {hmacSignatureOf} from './jwt';
import {SHORTEST_NEEDLE} from './needles';
import {declaredPlaceholder, labelOf, meaningOf, needsSlowHash, sentPlaceholder} from './placeholders';
import {toBytes} from './spellings';
import {Substitutions} from './substitutions';
import {type Unhashed, UnhashedValues} from './unhashed-values';

const debug = debugChannel('redaction');

export interface Known {
  placeholder: string;
  /** Named in `secrets`, handed out by a backend, or sent by a client. */
  provenance: 'declared' | 'issued' | 'sent';
  /** Looked for in everything, not only where a credential's name stands. */
  everywhere: boolean;
  /** It is declared only by being in a variable, so snapshots may have it under a hash. */
  isAmbient?: boolean;
}

/** Signed requests bring a new value each, so the oldest have to go at some point. */
const MOST_VALUES = 10_000;

/** Less of a value tells nothing, and ends a text by chance. */
const SHORTEST_START = 4;

const signerSuffix = (declared: string): string => `_by_${labelOf(meaningOf(declared).name ?? '')}`;

/** The secret values that this process knows, in memory only. */
export class Vault {
  /** Rises with each new value. */
  version = 0;
  aliasCount = 0;
  readonly hidingDeclared = new Substitutions();
  hidingFound = new Substitutions();
  #revealing = new Substitutions();
  readonly #unhashed = new UnhashedValues();
  #known = new Map<string, Known>();
  /** One value may have several placeholders: one for each name that it was seen under. */
  readonly #filed = new Set<string>();

  readonly #revealed = new Set<string>();

  /** Two names may share a dummy. */
  readonly #declared: [value: string, placeholder: string][] = [];

  constructor(secrets: Record<string, string | undefined>) {
    for (const [name, secret] of Object.entries(secrets)) if (secret) this.#declare(name, secret, false);
  }

  /** For a variable. What the user has declared keeps its name and its value. */
  adopt(name: string, secret: string): void {
    const [value, placeholder] = [toBytes(secret), declaredPlaceholder(name)];
    if (this.#declared.some(([other, own]) => own === placeholder && !this.get(other)?.isAmbient)) return;
    if (this.get(value)?.provenance === 'declared') return this.alias(value, placeholder);
    this.#declare(name, secret, true);
    this.aliasCount++;
  }

  /** Whether it knows the value of a declared or an issued placeholder. */
  canReveal(placeholder: string): boolean {
    return this.#revealed.has(placeholder);
  }

  #declare(name: string, secret: string, isAmbient: boolean): void {
    const value = toBytes(secret);
    this.#declared.push([value, declaredPlaceholder(name)]);
    const everywhere = value.length >= SHORTEST_NEEDLE;
    this.add(value, {placeholder: declaredPlaceholder(name), provenance: 'declared', everywhere, isAmbient});
  }

  get(value: string): Known | undefined {
    return this.#known.get(value);
  }

  /** Ends the label of a JWT's signature, to say which declared secret made it. Empty if none did. */
  signerSuffixOf(token: string): string {
    const [header, claims, signature] = token.split('.');
    const signer = this.#declared.find(([value]) => hmacSignatureOf({header, claims}, value) === signature);
    return signer ? signerSuffix(signer[1]) : '';
  }

  /** This run's value of the secret that such a label names. */
  signerOf(label: string): string | undefined {
    return this.#declared.find(([, placeholder]) => label.endsWith(signerSuffix(placeholder)))?.[0];
  }

  /** The length of the longest start of a value that `text` ends in. 0 if it ends in a whole one. */
  unfinishedLength(text: string): number {
    let longest = 0;
    for (const [value, {everywhere}] of this.#known) {
      if (!everywhere) continue;
      if (text.endsWith(value)) return 0;
      for (let length = value.length - 1; length > longest && length >= SHORTEST_START; length--) {
        if (text.endsWith(value.slice(0, length))) longest = length;
      }
    }
    return longest;
  }

  get isEmpty(): boolean {
    return this.#revealing.isEmpty && this.#unhashed.isEmpty;
  }

  /** Puts values in the place of their placeholders. With `sparesSent`, a placeholder may stay if hiding would bring it back. */
  revealIn(text: string, sparesSent = false): Edit[] {
    this.#hash(this.#unhashed.takeFor(text, sparesSent));
    return this.#revealing.edits(text);
  }

  /** As `add`, for a new value that a client sent, but its hash is taken only on need. Gives a number for the value. */
  addUnhashed(value: string, label: string, everywhere: boolean): number {
    const placeholder = (): string => sentPlaceholder(label, value);
    this.#unhashed.add({value, label, isAlias: false});
    this.#known.set(value, {
      get placeholder() {
        return placeholder();
      },
      provenance: 'sent',
      everywhere,
    });
    if (everywhere) this.hidingFound.hide(value, placeholder);
    return ++this.version;
  }

  /** As `alias`, for the placeholder that a run without this secret would have given it. */
  aliasByHash(value: string, label: string): void {
    if (!needsSlowHash(label, value)) return this.alias(value, sentPlaceholder(label, value));
    if (!this.#unhashed.add({value, label, isAlias: true})) return;
    this.version++;
    this.aliasCount++;
  }

  #hash(values: Unhashed[]): void {
    for (const {value, label} of values) this.#reveal(value, sentPlaceholder(label, value));
  }

  add(value: string, known: Known): void {
    if (this.#known.has(value)) this.#hash(this.#unhashed.take(one => one.value === value && !one.isAlias));
    const before = this.#known.get(value);
    const pair = `${known.placeholder} ${value}`;
    if (before && this.#filed.has(pair) && (before.everywhere || !known.everywhere)) return;
    this.version++;
    debug?.('%s stands for a %s value', known.placeholder, known.provenance);
    if (this.#known.size >= MOST_VALUES) this.#forgetOldest();
    this.#known.set(value, known);
    this.#file(value, known);
  }

  /** Lets a placeholder that another run may have written for `value` be put back. */
  alias(value: string, placeholder: string): void {
    if (this.#filed.has(`${placeholder} ${value}`)) return;
    this.version++;
    this.aliasCount++;
    this.#reveal(value, placeholder);
  }

  #file(value: string, {placeholder, provenance, everywhere}: Known): void {
    if (everywhere)
      (provenance === 'declared' ? this.hidingDeclared : this.hidingFound).hide(value, placeholder);
    this.#reveal(value, placeholder);
  }

  #reveal(value: string, placeholder: string): void {
    this.#filed.add(`${placeholder} ${value}`);
    this.#revealed.add(placeholder).add(placeholder.toLowerCase());
    this.#revealing.reveal(value, placeholder);
  }

  #forgetOldest(): void {
    const all = [...this.#known];
    const kept = all.filter(([, {provenance}], i) => provenance === 'declared' || i >= all.length / 2);
    this.#known = new Map(kept);
    this.hidingFound = new Substitutions();
    this.#revealing = new Substitutions();
    this.#filed.clear();
    this.#revealed.clear();
    for (const [value, known] of kept) this.#file(value, known);
    for (const [value, placeholder] of this.#declared) this.#reveal(value, placeholder);
  }
}
