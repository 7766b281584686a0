import type {Entry} from '../../har/entry';
import {
  declaredPlaceholder,
  type Editor,
  editText,
  mergeEdits,
  newPlaceholdersOf,
  placeholdersOf,
  type Redactor,
  standsFor,
  Swaps,
  toBytes,
  withoutSpelling,
} from '../../redaction';

/** Placeholders that are to give way to another for the same value. */
export class PlaceholderSwaps {
  readonly #swaps = new Swaps();
  readonly #tried = new Set<string>();
  /** By value: the placeholder that an answer gave it out as. Undefined if a client was the first to have it. */
  readonly #givenAs = new Map<string, string | undefined>();

  constructor(
    private readonly redactor: Redactor,
    private readonly secrets: Record<string, string | undefined>,
  ) {}

  get isEmpty(): boolean {
    return this.#swaps.isEmpty;
  }

  readonly editorFor =
    (isBinary: boolean): Editor =>
    text =>
      isBinary ? [] : mergeEdits([], this.#swaps.edits(text, ''));

  /** A hash needs the real value on replay, and a name only a dummy. */
  nameHashesIn(entry: Entry): void {
    for (const placed of placeholdersOf(entry)) {
      const placeholder = withoutSpelling(placed.placeholder);
      if (this.#tried.has(placeholder)) continue;
      this.#tried.add(placeholder);
      const [name] =
        Object.entries(this.secrets).find(([, value]) => value && standsFor(placeholder, toBytes(value))) ??
        [];
      if (name) this.#swap(placeholder, declaredPlaceholder(name));
    }
  }

  /** On replay a client sends back what it was given, under whichever name. Entries must come in recorded order. */
  followAnswers(entry: Entry, clean: Entry): void {
    for (const {place, placeholder: spelt} of newPlaceholdersOf(entry, clean)) {
      if (!spelt?.startsWith('__redacted_')) continue;
      const placeholder = withoutSpelling(spelt);
      const value = editText(placeholder, this.redactor.reveal);
      if (!this.#givenAs.has(value)) {
        const message = clean.conversation?.[Number(/^message (\d+)/.exec(place)?.[1]) - 1];
        const isAnswer = message ? !message.fromClient : place.startsWith('response');
        this.#givenAs.set(value, isAnswer ? placeholder : undefined);
      }
      const given = this.#givenAs.get(value);
      if (given && given !== placeholder) this.#swap(placeholder, given);
    }
  }

  /** Without their ends, so that a suffix for the spelling stays. */
  #swap(from: string, to: string): void {
    this.#swaps.set(from.slice(0, -2), to.slice(0, -2));
  }
}
