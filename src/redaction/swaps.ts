import type {Edit} from './edits';
import {escape, toBytes} from './spellings';
import {spellingIn, Substitutions, type Surroundings} from './substitutions';

/** A shorter value, or one of few digits, turns up by chance all over a text. */
export const isTelling = (value: string): boolean => value.length >= (/^[\d.-]*$/.test(value) ? 6 : 4);

const literally = (text: string): string => text.replace(/[^\w ]/g, '\\$&');

/** A field that names a thing, which a later URL may have as a step of its path. */
const NAMES_A_THING = /(^|id|name|key|slug)$/i;

/** Where a value stands for this field: in JSON, a query or a form, XML, and perhaps a path. */
function placesOf(value: string, field: string): RegExp {
  // A short name, such as Bob.
  if (/^[A-Z][a-z]+$/.test(value))
    return new RegExp(`(?<![\\w\\x80-\\xff])${value}(?![\\w\\x80-\\xff])`, 'g');
  const name = literally(toBytes(field || 'id'));
  const path = NAMES_A_THING.test(field) ? '|\\w/' : '';
  return new RegExp(
    `(?<="${name}"\\s{0,2}:\\s{0,2}"?|(?:^|[?&])${name}=|<${name}>${path})${literally(value)}(?=$|["&<,}/?\\s])`,
    'g',
  );
}

const UNESCAPED = /^[\w.~-]+$/;
const IN_URL = /(?:https?:\/|["'])\/[^\s"'<>]*$/;

export interface SwapOptions {
  /** The field that held it. A value that is not telling is swapped only there. */
  field?: string;
  /** Leaves base64 alone, as for a time, which a token may hold by chance. */
  isPlainOnly?: boolean;
}

/** Puts one value in the place of another, in every spelling. All swaps happen at once, so none undoes another. */
export class Swaps {
  readonly #telling = new Map<string, {to: string; isPlainOnly?: boolean}>();
  readonly #byField = new Map<string, {places: RegExp; to: string}>();
  readonly #compiled = new Map<Surroundings, Substitutions>();

  get isEmpty(): boolean {
    return this.#telling.size + this.#byField.size === 0;
  }

  /** A value in its own place ends an earlier swap. */
  set(fromText: string, toText: string, {field = '', isPlainOnly}: SwapOptions = {}): void {
    const [from, to] = [toBytes(fromText), toBytes(toText)];
    if (!isTelling(fromText)) {
      if (from === to) this.#byField.delete(`${field} ${from}`);
      else if (from) this.#byField.set(`${field} ${from}`, {places: placesOf(from, field), to});
    } else if (from === to) {
      if (this.#telling.delete(from)) this.#compiled.clear();
    } else {
      this.#telling.set(from, {to, isPlainOnly});
      for (const [where, compiled] of this.#compiled) compiled.swap(from, to, where, isPlainOnly);
    }
  }

  /** With `keepLength`, for binary data, only values of one length are swapped. */
  edits(text: string, where: Surroundings, keepLength = false): Edit[] {
    const edits = this.#telling.size > 0 ? this.#compiledFor(where).edits(text, keepLength) : [];
    for (const {places, to} of keepLength ? [] : this.#byField.values()) {
      for (const {0: found, index} of text.matchAll(places))
        edits.push({start: index, end: index + found.length, text: spellingIn(where, to)});
    }
    return keepLength || where === 'url' || where === 'form'
      ? edits
      : edits.map(edit => this.#respelt(text, edit));
  }

  /** A value that needed no escapes does not show that it stands in a URL, or in JSON within JSON. Its neighbours do. */
  #respelt(text: string, edit: Edit): Edit {
    const from = text.slice(edit.start, edit.end);
    const to = UNESCAPED.test(from) ? this.#telling.get(from)?.to : undefined;
    if (to === undefined || UNESCAPED.test(to)) return edit;
    const before = text.slice(Math.max(0, edit.start - 200), edit.start);
    if (IN_URL.test(before)) return {...edit, text: escape(to, 'url')};
    return before.endsWith('\\"') ? {...edit, text: escape(to, 'json2')} : edit;
  }

  #compiledFor(where: Surroundings): Substitutions {
    let compiled = this.#compiled.get(where);
    if (!compiled) {
      this.#compiled.set(where, (compiled = new Substitutions()));
      for (const [from, {to, isPlainOnly}] of this.#telling) compiled.swap(from, to, where, isPlainOnly);
    }
    return compiled;
  }
}
