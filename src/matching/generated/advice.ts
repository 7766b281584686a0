import type {Entry} from '../../har/entry';
import {percentDecode} from '../../message/url';
import {isTelling} from '../../redaction';
import {now as clock, parseDate} from '../../support/clock';
import {bodiesOf} from './heard';
import {KINDS} from './rules';
import {timesIn} from './times';

/** What the nearest snapshot tells about a value that differs. */
export interface Evidence {
  /** Its answer gives the recorded value back. */
  isEchoed(value: string): boolean;
  /** Milliseconds since it was recorded. */
  age: number;
}

export function evidenceOf(entry: Entry): Evidence {
  const isEchoed = (value: string): boolean => {
    const texts = bodiesOf(entry).map(String);
    if (isTelling(value)) return [...texts, ...entry.response.headers.raw].some(text => text.includes(value));
    const inJson = new RegExp(`":\\s?"?${literally(value)}["\\s,}]`);
    return texts.some(text => inJson.test(text));
  };
  return {isEchoed, age: clock() - entry.startedAt};
}

const DAY_MS = 86_400_000;
const WORD = /([\w@%+~-]+(?:\.[\w@%+~-]+)*)/;

export const quoted = (name: string): string => `'${name.replace(/['\\]/g, '\\$&')}'`;
const literally = (text: string): string =>
  JSON.stringify(text)
    .slice(1, -1)
    .replace(/\\"/g, '"')
    .replace(/[$()*+./?[\]^{|}]/g, '\\$&');

const looksRandom = (text: string): boolean =>
  /\d{6}/.test(text) || (text.length >= 5 && /\d/.test(text) && /[a-z]/i.test(text));

function instantOf(text: string): number | undefined {
  if (/^\d{4}-\d\d-\d\d$/.test(text)) return parseDate(text);
  const [time] = timesIn(text);
  return time && !time.isId && time.end - time.start === text.length ? time.instants[0] : undefined;
}

/** Two dates that have not moved with the clock are fixed ones, for which the backend has other answers. */
export function areFixedDates(was: string, now: string, {age}: Evidence): boolean {
  const [before, after] = [was, now].map(instantOf);
  if (before === undefined || after === undefined) return false;
  return Math.abs(after - before - age) >= (was.length === 10 && was.includes('-') ? DAY_MS : 300_000);
}

function kindsBetween(was: string, now: string): string[] | undefined {
  const kinds = Object.keys(KINDS).filter(
    kind => String(was.match(KINDS[kind])) !== String(now.match(KINDS[kind])),
  );
  const without = (text: string): string =>
    kinds.reduce((rest, kind) => rest.replace(KINDS[kind], '\0'), text);
  return kinds.length > 0 && without(was) === without(now) ? kinds.map(quoted) : undefined;
}

/** The items of `match.generated`, as code, that would pair two values of a field. */
export function itemsForField(
  name: string,
  was: string,
  now: string,
  evidence: Evidence,
): string[] | undefined {
  const isMadeUp = (isTelling(was) && isTelling(now)) || evidence.isEchoed(was);
  return kindsBetween(was, now) ?? (isMadeUp && was && now ? [quoted(name)] : undefined);
}

export const itemsForHeader = (name: string, was: string, now: string): string[] | undefined =>
  kindsBetween(was, now) ??
  (looksRandom(was) && looksRandom(now) && /^x-(?!amz-target)/.test(name) ? [quoted(name)] : undefined);

/** The same for a path or a text, of which only some words differ. `named` are recorded values that a field covers. */
export function itemsForText(
  was: string,
  now: string,
  evidence: Evidence,
  named: string[],
): string[] | undefined {
  const kinds = kindsBetween(was, now);
  const [before, after] = [was.split(WORD), now.split(WORD)];
  if (kinds || before.length !== after.length) return kinds;
  const items: string[] = [];
  let context = '';
  for (const [i, old] of before.entries()) {
    if (old === after[i]) {
      context += old;
      continue;
    }
    const found =
      i % 2 === 1 &&
      (named.includes(percentDecode(old)) ? [] : patternsFor(old, after[i], context, evidence));
    if (!found) return undefined;
    items.push(...found);
    context = '';
  }
  return items;
}

function patternsFor(was: string, now: string, context: string, evidence: Evidence): string[] | undefined {
  const kinds = kindsBetween(was, now);
  if (kinds || areFixedDates(was, now, evidence)) return kinds;
  const [prefix = ''] = /^[a-z][a-z_-]*[-_]/i.exec(was) ?? [];
  if (prefix && now.startsWith(prefix) && [was, now].every(word => isTelling(word.slice(prefix.length))))
    return [String.raw`/\b${literally(prefix)}[\w-]+/`];
  const isMadeUp =
    (looksRandom(was) && looksRandom(now)) || (isTelling(was) && evidence.isEchoed(percentDecode(was)));
  if (!isMadeUp || context === '') return undefined;
  if (context === '/') return looksRandom(was) ? [String.raw`/(?<=^\/)[^/]+/`] : undefined;
  const rest = context.endsWith('/') ? String.raw`[^/?"<]+` : String.raw`[\w@.+~-]+`;
  return [`/(?<=${literally(context.slice(-24))})${rest}/`];
}
