import type {Form} from './spellings';

/** A value that its name, its form or its place marks as a credential. */
export interface Finding {
  name: string;
  start: number;
  end: number;
  form: Form;
  /** A bare JSON number, whose placeholder needs quotes. */
  bare?: boolean;
  /** A cookie that looks like a preference, so the same text elsewhere is data. */
  likelyData?: boolean;
  /** Its place or its name only hints at a credential, so it is none if an answer has given it out as data. */
  hint?: 'place' | 'name';
  /** The first release did not find it, so its hash need not be as slow as that release's. */
  isNew?: boolean;
}

export type Side = 'request' | 'response';

/** `matchAll` copies its pattern first, which takes longer than searching a short text. */
export function matchesIn(text: string, pattern: RegExp): RegExpExecArray[] {
  const matches: RegExpExecArray[] = [];
  // A search that ran out of stack has left its place behind.
  pattern.lastIndex = 0;
  for (let match; (match = pattern.exec(text));) matches.push(match);
  return matches;
}

/** For a pattern with the `d` flag. */
export function findingOf(match: RegExpExecArray, name: string, group: number, form: Form): Finding {
  const [start, end] = match.indices![group]!;
  return {name, start, end, form};
}

/** A JSON key, a parameter, an attribute or an element, just before its value. */
const NAME_BEFORE = /([\w.-]+)(?:\\?"\s*:\s*\[?\s*\\?"|="?|>|: )$/;

export const nameBefore = (text: string, start: number): string =>
  NAME_BEFORE.exec(text.slice(Math.max(0, start - 80), start))?.[1] ?? '';
