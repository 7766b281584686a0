import {base64Cores, editBase64} from './base64';
import {applyEdits, type Edit, mergeEdits} from './edits';
import {Needles} from './needles';
import {maskOf, PLACEHOLDERS, withForm} from './placeholders';
import {spellingsOf} from './spellings';

interface Substitute {
  text: string;
  /** What the needle stands for, or is stood in for by. */
  placeholder: string;
  /** Set if the needle is part of a run of base64 that starts this far before it. */
  lead?: number;
  wholeWord?: boolean;
}

/** A value shorter than this turns up by chance inside other words. */
export const WHOLE_WORD_BELOW = 8;
const SHORTEST_IN_BASE64 = 6;

/** Values and what to write in their place, in every spelling. One direction only. */
export class Substitutions {
  readonly #needles = new Needles<Substitute>();

  get isEmpty(): boolean {
    return this.#needles.isEmpty;
  }

  hide(value: string, placeholder: string): void {
    const wholeWord = value.length < WHOLE_WORD_BELOW;
    if (value.length >= SHORTEST_IN_BASE64) {
      const text = withForm(placeholder, 'part');
      for (const {core, lead} of base64Cores(value)) this.#needles.set(core, {text, placeholder, lead});
    } else {
      const encoded = Buffer.from(value, 'latin1').toString('base64');
      this.#needles.set(encoded, {text: withForm(placeholder, 'base64'), placeholder, wholeWord});
    }
    // Backwards, so that the plainest form has the last word on a spelling that several share.
    for (const [form, spellings] of spellingsOf(value).reverse()) {
      for (const spelling of spellings) {
        this.#needles.set(spelling, {text: withForm(placeholder, form), placeholder, wholeWord});
      }
    }
  }

  reveal(value: string, placeholder: string): void {
    const forms = spellingsOf(value).map(([form, [spelling]]) => [form, spelling]);
    for (const [form, text] of [...forms, ['base64', Buffer.from(value, 'latin1').toString('base64')]]) {
      this.#needles.set(withForm(placeholder, form), {text, placeholder});
    }
    for (const {core, lead} of base64Cores(placeholder))
      this.#needles.set(core, {text: core, placeholder, lead});
    if (value.length >= WHOLE_WORD_BELOW)
      this.#needles.set(maskOf(placeholder, value.length), {text: value, placeholder});
  }

  /** With `keepLength`, for binary data, a mask goes in where a placeholder would. */
  edits(text: string, keepLength = false, depth = 0): Edit[] {
    const edits: Edit[] = [];
    let decodedTo = 0;
    for (const {start, end, found} of this.#needles.find(text)) {
      if (found.wholeWord && !isWholeWord(text, start, end)) continue;
      if (keepLength) {
        edits.push({start, end, text: maskOf(found.placeholder, end - start)});
      } else if (found.lead === undefined || depth > 0) {
        edits.push({start, end, text: found.text});
      } else if (start >= decodedTo) {
        const inner = (bytes: string): string =>
          applyEdits(bytes, mergeEdits([], this.edits(bytes, false, 1)));
        edits.push(editBase64(text, start - found.lead, end, inner) ?? {start, end, text: found.text});
        decodedTo = edits.at(-1)!.end;
      }
    }
    return edits;
  }
}

function isWholeWord(text: string, start: number, end: number): boolean {
  const before = text.slice(Math.max(0, start - 3), start);
  return /(^|[^a-z\d]|%[\da-f]{2}|\\[nrt])$/i.test(before) && !/[a-z\d]/i.test(text[end] ?? '');
}

/** Edits that change nothing, to keep others away from the placeholders already in `text`. */
export function placeholderGuards(text: string): Edit[] {
  return [...text.matchAll(PLACEHOLDERS)].map(({0: same, index}) => ({
    start: index,
    end: index + same.length,
    text: same,
  }));
}
