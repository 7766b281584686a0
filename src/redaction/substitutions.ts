import {lazy} from '../support/lazy';
import {base64Cores, editBase64, reachesEnd} from './base64';
import {applyEdits, type Edit, mergeEdits} from './edits';
import {isPlainWord} from './looks';
import {Needles} from './needles';
import {maskOf, PLACEHOLDERS, withForm} from './placeholders';
import {escape, namedSpellingsOf} from './spellings';

interface Substitute {
  text: string;
  /** What goes into binary data instead of `text`. */
  mask?: string;
  /** Set if the needle is part of a run of base64 that starts this far before it. */
  lead?: number;
  /** With `joined`, a dash or an underscore does not end a word either. */
  wholeWord?: boolean | 'joined';
}

/** A value shorter than this turns up by chance inside other words. */
export const WHOLE_WORD_BELOW = 8;
/** A value shorter than this turns up by chance in binary data, and in its base64. */
const SHORTEST_IN_BINARY = 6;

const base64Of = (value: string): string => Buffer.from(value, 'latin1').toString('base64');

/** Each spelling has a mask of its own, so that the very same bytes can be put back. */
function masksOf(value: string, placeholder: string): Map<string, string> {
  if (value.length < SHORTEST_IN_BINARY) return new Map();
  const spellings = new Set([
    ...namedSpellingsOf(value).map(([, spelling]) => spelling),
    ...base64Cores(value).map(({core}) => core),
  ]);
  return new Map([...spellings].map((spelling, i) => [spelling, maskOf(placeholder, i, spelling.length)]));
}

/** The kind of text that a value is put into. */
export type Surroundings = '' | 'url' | 'form' | 'json' | 'xml';

export const spellingIn = (where: Surroundings, value: string): string =>
  where === 'form' ? escape(value, 'url').replaceAll('%20', '+') : escape(value, where);

/** Values and what to write in their place, in every spelling. One direction only. */
export class Substitutions {
  readonly #needles = new Needles<Substitute>();

  get isEmpty(): boolean {
    return this.#needles.isEmpty;
  }

  /** A function for `placeholder` is called only once the value is found. */
  hide(value: string, placeholder: string | (() => string)): void {
    const plain = typeof placeholder === 'string' ? () => placeholder : placeholder;
    const masks = lazy(() => masksOf(value, plain()));
    const wholeWord =
      isPlainWord(value) && value.length >= WHOLE_WORD_BELOW ? 'joined' : value.length < WHOLE_WORD_BELOW;
    const set = (needle: string, form: string, where: Pick<Substitute, 'lead' | 'wholeWord'>): void =>
      this.#needles.set(needle, {
        get text() {
          return withForm(plain(), form);
        },
        get mask() {
          return masks().get(needle);
        },
        ...where,
      });
    if (value.length < SHORTEST_IN_BINARY) set(base64Of(value), 'base64', {wholeWord});
    else for (const [i, {core, lead}] of base64Cores(value).entries()) set(core, `part${i}`, {lead});
    // Backwards, so that the plainest form has the last word on a spelling that several share.
    for (const [form, spelling] of namedSpellingsOf(value).reverse()) set(spelling, form, {wholeWord});
  }

  reveal(value: string, placeholder: string): void {
    for (const [form, text] of [...namedSpellingsOf(value), ['base64', base64Of(value)]]) {
      this.#needles.set(withForm(placeholder, form), {text});
    }
    // From base64 that could not be decoded and written again.
    for (const [i, {core}] of base64Cores(value).entries())
      this.#needles.set(withForm(placeholder, `part${i}`), {text: core});
    // A host name is stored in lower case.
    for (const form of ['', 'lower']) {
      const inHost = withForm(placeholder.toLowerCase(), form);
      if (inHost !== withForm(placeholder, form)) this.#needles.set(inHost, {text: value.toLowerCase()});
    }
    const asNumber = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i.test(value)
      ? value
      : `"${escape(value, 'json')}"`;
    this.#needles.set(`"${withForm(placeholder, 'number')}"`, {text: asNumber});
    // Without its end, so that it is found whatever form follows.
    for (const {core, lead} of base64Cores(placeholder.slice(0, -2)))
      this.#needles.set(core, {text: core, lead});
    for (const [text, mask] of masksOf(value, placeholder)) this.#needles.set(mask, {text});
  }

  /** `where` decides how to spell `to` in the place of a `from` that needed no escapes. */
  swap(from: string, to: string, where: Surroundings, isPlainOnly = false): void {
    const wholeWord = from.length < WHOLE_WORD_BELOW || /^\d+$/.test(from);
    const set = (needle: string, text: string, how: Pick<Substitute, 'lead' | 'wholeWord'>): void =>
      this.#needles.set(needle, {text, mask: text.length === needle.length ? text : undefined, ...how});
    if (from.length < SHORTEST_IN_BINARY) set(base64Of(from), base64Of(to), {wholeWord});
    else if (!isPlainOnly) {
      const cores = base64Cores(to);
      for (const [i, {core, lead}] of base64Cores(from).entries()) set(core, cores[i].core, {lead});
    }
    const spellings = new Map(namedSpellingsOf(to));
    for (const [form, spelling] of namedSpellingsOf(from).reverse())
      set(spelling, spellings.get(form)!, {wholeWord});
    set(spellingIn(where, from), spellingIn(where, to), {wholeWord});
  }

  /** With `keepLength`, for binary data, a mask goes in where a placeholder would. */
  edits(text: string, keepLength = false): Edit[] {
    return Substitutions.editsOf([this], text, keepLength);
  }

  /** The edits of several at once, as one run of base64 may hold values of each. */
  static editsOf(all: Substitutions[], text: string, keepLength: boolean, depth = 0): Edit[] {
    const edits: Edit[] = [];
    const matches = all.flatMap(one => one.#needles.find(text)).sort((a, b) => a.end - b.end);
    let decoded: Edit | undefined;
    for (const {start, end, found} of matches) {
      if (found.wholeWord && !isWholeWord(text, start, end)) continue;
      if (found.wholeWord === 'joined' && isJoined(text, start, end)) continue;
      const masks = found.mask ? [{start, end, text: found.mask}] : [];
      if (keepLength) {
        edits.push(...masks);
      } else if (found.lead === undefined || depth > 0) {
        edits.push({start, end, text: found.text});
        if (decoded && start < decoded.end) decoded.run!.masks.push(...masks);
      } else if (decoded && start < decoded.end) {
        decoded.run!.masks.push(...masks);
      } else {
        const inner = (bytes: string): string =>
          applyEdits(bytes, mergeEdits([], Substitutions.editsOf(all, bytes, false, 1)));
        const edit = editBase64(text, start - found.lead, end, inner) ?? {start, end, text: found.text};
        decoded = {...edit, run: {start: start - found.lead, reachesEnd: reachesEnd(text, start), masks}};
        edits.push(decoded);
      }
    }
    return edits;
  }
}

function isWholeWord(text: string, start: number, end: number): boolean {
  const before = text.slice(Math.max(0, start - 3), start);
  return /(^|[^a-z\d]|%[\da-f]{2}|\\[nrt])$/i.test(before) && !/[a-z\d]/i.test(text[end] ?? '');
}

const isJoined = (text: string, start: number, end: number): boolean =>
  /[a-z\d][_-]$/i.test(text.slice(Math.max(0, start - 2), start)) ||
  /^[_-][a-z\d]/i.test(text.slice(end, end + 2));

const DISGUISED = new RegExp(
  ['__redacted_', '__secret_']
    .flatMap(start => base64Cores(start).map(({core}) => core.replace(/\W/g, '\\$&')))
    .concat('hcp[\\da-f]{3}')
    .join('|'),
);

/** Whether it may hold a placeholder within base64, or the mask of one in binary data. */
export const mayBeDisguised = (text: string): boolean => DISGUISED.test(text);

export const mayBeRevealed = (text: string): boolean =>
  /__(?:redacted|secret)_/.test(text) || mayBeDisguised(text);

/** Edits that change nothing, to keep others away from the placeholders already in `text`. */
export function placeholderGuards(text: string): Edit[] {
  if (!text.includes('__')) return [];
  return [...text.matchAll(PLACEHOLDERS)].map(({0: same, index}) => ({
    start: index,
    end: index + same.length,
    text: same,
  }));
}
