import {isUtf8} from 'node:buffer';
import type {Entry} from '../har/entry';
import {
  differences,
  formatPath,
  formatShape,
  type Shape,
  type ShapeDifference,
  type ShapePath,
} from '../message/shape';
import {percentDecode} from '../message/url';
import {fromBytes, meaningOf, PLACEHOLDERS} from '../redaction';
import {
  areFixedDates,
  type Evidence,
  evidenceOf,
  itemsForField,
  itemsForHeader,
  itemsForText,
  quoted,
} from './generated/advice';
import {MARKS} from './generated/finder';
import type {MatchOptions} from './request-shape';

export const DIFFERENCES_SHOWN = 10;
const WEIGHTS: Record<string, number> = {host: 10_000, path: 1000, method: 300, scheme: 30, port: 30};

export interface Difference {
  text: string;
  weight: number;
  /** The option that would hide it, and the name to list there. */
  option?: 'ignoreQuery' | 'ignoreBody' | 'ignorePort' | 'normalize' | 'secrets' | 'generated';
  name?: string;
  /** For `generated`: its items, as code. */
  items?: string[];
}

/** How a request differs from that of `entry`, in words. */
export function compareShapes(was: Shape, now: Shape, entry: Entry): Difference[] {
  const found = [...differences(was, now)];
  const named = found.flatMap(one => (one.path[0] === 'path' ? [] : (textsOf(one)?.[0] ?? [])));
  return mergeBodyKinds(found.map(one => withGenerated(describe(one), one, evidenceOf(entry), named)));
}

/** For a header that keeps an entry from answering. */
export function adviceForHeader(name: string, was = '', now = ''): Pick<Difference, 'option' | 'items'> {
  const items = itemsForHeader(name, was, now);
  return items ? {option: 'generated', items} : {};
}

/** The two values without their escapes, if both are single ones. */
function textsOf({path, was, now}: ShapeDifference): [string, string] | undefined {
  if (typeof was !== 'string' || typeof now !== 'string') return undefined;
  const isPairs = path[0] === 'query' || path[1] === 'form';
  const plain = (raw: string): string => {
    if (isPairs) return fromBytes(percentDecode(raw.slice(raw.indexOf('=') + 1).replaceAll('+', ' ')));
    return path.includes('json') && raw.startsWith('"') ? raw.slice(1, -1) : raw;
  };
  return [plain(was), plain(now)];
}

/** A value that is only ignored stays the recorded one in every answer, so one that may be made up is to be bound. */
function withGenerated(
  difference: Difference,
  found: ShapeDifference,
  evidence: Evidence,
  named: string[],
): Difference {
  const {text, weight, option, name} = difference;
  const [part, header] = found.path;
  const texts = textsOf(found);
  if (!texts || option === 'secrets' || (WEIGHTS[part] && part !== 'path')) return difference;
  if (areFixedDates(...texts, evidence)) return {text, weight};
  const items =
    part === 'header'
      ? itemsForHeader(String(header), ...texts)
      : name
        ? itemsForField(name, ...texts, evidence)
        : itemsForText(...texts, evidence, part === 'path' ? named : []);
  return items ? {text, weight, option: 'generated', items} : difference;
}

/** The differences to show, and what would help. */
export function summarizeDifferences(
  found: Difference[],
  options: MatchOptions,
): {differences: string[]; fix: string} {
  const shown = found.slice(0, DIFFERENCES_SHOWN).map(({text}) => text);
  if (found.length > shown.length) shown.push(`and ${found.length - shown.length} more`);
  const advice = [
    ...adviceFor(found, options),
    'To record it, run once with HCP_MODE=auto, or with hcp run --mode auto.',
  ];
  return {differences: shown, fix: advice.join('\n')};
}

export function sharedStart(one: string, other: string): number {
  let length = 0;
  while (length < one.length && one[length] === other[length]) length++;
  return length;
}

export function clip(text: string | undefined): string {
  if (text === undefined) return '(absent)';
  return text.length > 100 ? `${text.slice(0, 97)}...` : text || '(empty)';
}

/** The name to declare a placeholder's value under. */
export function secretIn(text = ''): string | undefined {
  const [placeholder] = text.match(PLACEHOLDERS) ?? [];
  const {name, label} = placeholder ? meaningOf(placeholder) : {};
  return name ?? (label === 'as_any' ? 'NAME' : label?.replace(/_rnd$/, '').toUpperCase());
}

const isBinary = (bytes: string): boolean => !isUtf8(Buffer.from(bytes, 'latin1'));

/** JSON is text already; all else holds one byte to a character. */
function readable(marked: string | undefined, kind: string | number | undefined): string {
  const value = marked?.replace(MARKS, mark => (mark.length > 2 ? '(its own time)' : '(generated)'));
  if (value && kind !== 'json' && isBinary(value))
    return clip(value.replace(/[^ -~]/g, byte => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`));
  const escape = (control: string): string =>
    control < ' ' ? JSON.stringify(control).slice(1, -1) : `\\u00${control.charCodeAt(0).toString(16)}`;
  const text = value && (kind === 'json' ? value : fromBytes(value));
  return clip(text?.replace(/\p{Cc}/gu, escape));
}

/** Where in a query or a body a difference lies: as a message says it, and as an ignore option would. */
function locate(
  kind: string | number | undefined,
  steps: ShapePath,
  oneIsAbsent: boolean,
): [ShapePath, string] {
  if (kind === 'json') {
    // An ignored item keeps its place, so for a list of another length only ignoring the list helps.
    const ignorable = oneIsAbsent && typeof steps.at(-1) === 'number' ? steps.slice(0, -1) : steps;
    return [steps, formatPath(ignorable)];
  }
  const [field] = steps;
  const isNamed = typeof field === 'string';
  // Most fields come once, and then their index says nothing.
  const start = steps.slice(0, isNamed && steps[1] ? 2 : 1);
  const [partKind, ...inner] = steps.slice(isNamed ? 2 : 1);
  if (partKind === 'json')
    return [[...start, ...inner], locate('json', inner, oneIsAbsent)[1] || (isNamed ? field : '')];
  const header = typeof partKind === 'string' && partKind.endsWith(':') ? [partKind.slice(0, -1)] : [];
  return [[...start, ...header, ...inner], isNamed ? field : ''];
}

/** Parts of a multipart body, without their headers. */
function contentOf(parts: Shape): string {
  if (typeof parts === 'string') return parts;
  if (Array.isArray(parts)) return parts.map(contentOf).join(' and ');
  return contentOf([...parts].filter(([name]) => !name.endsWith(':')).map(([, content]) => content));
}

function describe({path: [part, ...rest], was, now}: ShapeDifference): Difference {
  const kind = part === 'body' ? rest.shift() : part;
  const isPairs = kind === 'query' || kind === 'form';
  const [steps, field] = locate(kind, rest, was === undefined || now === undefined);
  const show = (shape: Shape | undefined): string | undefined => {
    if (shape !== undefined && kind === 'multipart' && rest.length <= 2) return contentOf(shape);
    if (shape === undefined || !isPairs) return shape && formatShape(shape);
    if (shape instanceof Map) return `fields ${[...shape.keys()].join(', ')}`;
    const bare = rest[0] === '' ? '(a "?" or "&" with no name)' : '(no "=")';
    return [shape]
      .flat()
      .map(value => (value === '' ? bare : formatShape(value).slice(1)))
      .join(' and ');
  };
  let [before, after] = [show(was), show(now)];
  if (part === 'port') [before, after] = [before || '(default)', after || '(default)'];
  if (part === 'body' && rest.length === 0 && (was === undefined || now === undefined)) {
    const text = before ?? after;
    return {
      text: `body: ${was === undefined ? 'now ' : ''}${readable(text, kind)}${text ? ` (${kind})` : ''}`,
      weight: 10,
      name: 'kind',
    };
  }
  const shared = sharedStart(before ?? '', after ?? '');
  const secret =
    before &&
    after &&
    (secretIn(before.slice(Math.max(0, shared - 60))) ?? secretIn(after.slice(Math.max(0, shared - 60))));
  if (shared > 60) {
    // Not from the middle of a UTF-8 character.
    const start = shared - 30 + before!.slice(shared - 30).search(/[^\x80-\xbf]|$/);
    [before, after] = [before, after].map(text => `...${text!.slice(Math.min(start, shared))}`);
  }
  const label = [part, formatPath(steps)].filter(Boolean).join(' ');
  // Of two paths, the one that starts more alike is nearer.
  const weight = (WEIGHTS[part] ?? 1) - shared / (shared + 1) / 2;
  const difference = {text: `${label}: ${readable(before, kind)}, now ${readable(after, kind)}`, weight};
  if (secret) return {...difference, option: 'secrets', name: secret};
  if (part === 'port') return {...difference, option: 'ignorePort'};
  if (part === 'query' && field) return {...difference, option: 'ignoreQuery', name: field};
  if (part === 'body' && field) return {...difference, option: 'ignoreBody', name: field};
  const mayBeNoise =
    part === 'path'
      ? differInGeneratedSteps(was as string, now as string)
      : part === 'query' || (part === 'body' && areAlike(show(was), show(now)));
  return mayBeNoise ? {...difference, option: 'normalize'} : difference;
}

/** A UUID, a date, a timestamp or a long hex string. Taking out any other step would merge different resources. */
const GENERATED = /[\da-f]{8}-[\da-f]{4}-|\d{4}-\d\d-\d\d|\d{10}|[\da-f]{16}/i;

function differInGeneratedSteps(one: string, other: string): boolean {
  const [steps, otherSteps] = [one.split('/'), other.split('/')];
  return (
    steps.length === otherSteps.length &&
    steps.every(
      (step, i) => step === otherSteps[i] || (GENERATED.test(step) && GENERATED.test(otherSteps[i])),
    )
  );
}

/** Whether their shared start and end make up a third of the longer. */
function areAlike(one = '', other = ''): boolean {
  let end = 0;
  while (end < one.length && one.at(-1 - end) === other.at(-1 - end)) end++;
  return (sharedStart(one, other) + end) * 3 >= Math.max(one.length, other.length);
}

/** A body of another kind shows as one gone and one come; that is a single difference. */
function mergeBodyKinds(found: Difference[]): Difference[] {
  const [gone, come] = found.filter(({name, option}) => name === 'kind' && !option);
  if (!come) return found;
  return [
    ...found.filter(item => item !== gone && item !== come),
    {...gone, weight: gone.weight + come.weight, text: `${gone.text}, ${come.text.slice(6)}`},
  ];
}

function adviceFor(found: Difference[], {generated = []}: MatchOptions): string[] {
  const uses = (option: Difference['option']): Difference[] => found.filter(item => item.option === option);
  const settings = (['ignoreQuery', 'ignoreBody'] as const).flatMap(option => {
    const names = [...new Set(uses(option).map(({name}) => quoted(name!)))];
    return names.length > 0 ? [`match.${option}: [${names.slice(0, DIFFERENCES_SHOWN).join(', ')}]`] : [];
  });
  if (uses('ignorePort').length > 0) settings.push('match.ignorePort: true');
  if (uses('normalize').length > 0) settings.push('a match.normalize function that takes it out');
  const advice: string[] = [];
  // No option helps while the method, the host or the scope differs too.
  if (uses(undefined).length === 0) {
    const present = generated.map(item => (typeof item === 'string' ? quoted(item) : String(item)));
    const items = new Set([...present, ...uses('generated').flatMap(difference => difference.items!)]);
    if (items.size > new Set(present).size)
      advice.push(
        `If the program makes that up anew in each run, set match: {generated: [${[...items].join(', ')}]}`,
      );
    if (settings.length > 0) advice.push(`If that does not matter, set ${settings.join(' and ')}.`);
  }
  if (uses('secrets').length > 0) {
    const [name = 'NAME'] = uses('secrets').flatMap(difference => difference.name ?? []);
    advice.push(
      'A credential differs. Name it in "secrets" when you record and when you replay, and any value will do: ' +
        `secrets: {${name}: process.env.${name}}, or --secret ${name}.`,
    );
  }
  return advice;
}
