import type {GeneratedRule} from '../../dialects/dialect';
import type {Shape} from '../../message/shape';
import {isTelling} from '../../redaction';
import {ESCAPED_SLASH, type Leaf, mapLeaves} from './leaves';
import {timesIn} from './times';
import type {GeneratedValue} from './value';

interface Span {
  start: number;
  end: number;
  /** Stands for it where it does not count. */
  mark: string;
  value: GeneratedValue;
}

/** Says of a time whether it meant "now" when its request was made. */
export type IsNow = (text: string, instants: readonly number[]) => boolean;

export const NEVER_NOW: IsNow = () => false;

/** Stands on both sides of a mark. Unicode keeps it out of all texts, and it is no byte. */
export const MARK = '\uffff';
export const MARKS = /\uffff[^\uffff]*\uffff/g;

const withMarks = (text: string, spans: Span[]): string =>
  spans.map(({start, mark}, i) => text.slice(spans[i - 1]?.end, start) + MARK + mark + MARK).join('') +
  text.slice(spans.at(-1)?.end);

const isWordAt = (text: string, start: number, end: number): boolean =>
  !/[a-z\d]/i.test((text[start - 1] ?? '') + (text[end] ?? ''));

/** Finds the generated values of one request. */
export class ValueFinder {
  /** What a field holds is generated wherever else the request has it, as in its path. */
  readonly #named = new Map<string, GeneratedValue>();

  constructor(
    private readonly rules: GeneratedRule[],
    private readonly isNow: IsNow,
  ) {}

  /** `own` lacks the passing values; `likeness` lacks them all. Undefined if there are none. */
  read(
    shape: Map<string, Shape>,
  ): {own: Map<string, Shape>; likeness: Map<string, Shape>; values: GeneratedValue[]} | undefined {
    const steadyName = (text: string): string =>
      withMarks(text, this.#spansIn({text, raw: text, part: 'body', path: [], isName: true}));
    if (this.rules.some(({life}) => life === 'lasting'))
      mapLeaves(shape, leaf => this.#noteNamed(leaf), String);

    const values: GeneratedValue[] = [];
    const likeness = mapLeaves(
      shape,
      leaf => {
        const spans = this.#spansIn(leaf);
        for (const {value} of spans) values.push(value);
        return spans.length > 0 ? withMarks(leaf.text, spans) : undefined;
      },
      steadyName,
    );
    if (values.length === 0) return undefined;
    const withoutPassing = (leaf: Leaf): string | undefined => {
      const spans = this.#spansIn(leaf).filter(({value}) => value.isDropped);
      return spans.length > 0 ? withMarks(leaf.text, spans) : undefined;
    };
    const own = values.some(({isDropped}) => isDropped) ? mapLeaves(shape, withoutPassing, String) : shape;
    return {own, likeness, values};
  }

  /** For a header that is no part of the key: its lasting values, and its text without them. */
  readHeader(name: string, text: string): {likeness: string; values: GeneratedValue[]} {
    const spans = this.#spansIn({text, raw: text, part: 'header', path: [name]}).filter(
      ({value}) => value.life === 'lasting',
    );
    return {likeness: withMarks(text, spans), values: spans.map(({value}) => value)};
  }

  #noteNamed(leaf: Leaf): undefined {
    for (const {value} of this.#byRules(leaf))
      if (value.life === 'lasting' && isTelling(value.text)) this.#named.set(value.text, value);
  }

  /** In order. Of two that overlap, the one that was found by better evidence stays. */
  #spansIn(leaf: Leaf): Span[] {
    const spans: Span[] = [];
    for (const found of [this.#byRules(leaf), this.#repeatsIn(leaf), this.#byTime(leaf)]) {
      const earlier = [...spans];
      let reached = 0;
      for (const span of found.sort((a, b) => a.start - b.start || b.end - a.end)) {
        if (span.start < reached || earlier.some(({start, end}) => start < span.end && span.start < end))
          continue;
        if (leaf.isName && span.value.life !== 'lasting') continue;
        spans.push(span);
        reached = span.end;
      }
    }
    return spans.sort((a, b) => a.start - b.start);
  }

  #byRules({text, raw, part, path}: Leaf): Span[] {
    const field = path.findLast(step => typeof step === 'string');
    const spanOf = ({life, derive}: GeneratedRule, start: number, found: string): Span => {
      const [time] = life === 'rpc id' ? [] : timesIn(found);
      // Two times may be equal in one run and not in the next, so they cannot be paired one to one.
      const isTime = time && !time.isId && time.end - time.start === found.length && !isIdField(field);
      const value = {
        text: life === 'rpc id' ? raw : found.replaceAll(ESCAPED_SLASH, '/'),
        life: isTime ? 'passing' : life,
        field,
        part,
        instants: isTime ? time.instants : undefined,
        derived: derive?.(found),
      };
      return {
        start,
        end: start + found.length,
        mark: '',
        value: {...value, isDropped: value.life !== 'lasting'},
      };
    };
    const isField = path.length > 0 && text !== '' && raw !== 'null';
    const whole =
      isField && this.rules.find(rule => rule.field?.(path, part) && (rule.pattern?.test(text) ?? true));
    if (whole) return [spanOf(whole, 0, text)];
    return this.rules.flatMap(rule =>
      rule.field
        ? []
        : [...text.matchAll(rule.pattern!)]
            .filter(([found]) => found)
            .map(match => spanOf(rule, match.index, match[0])),
    );
  }

  #repeatsIn(leaf: Leaf): Span[] {
    const {part} = leaf;
    const text = part === 'path' ? leaf.text.replaceAll(ESCAPED_SLASH, '/') : leaf.text;
    const spans: Span[] = [];
    if (text.length < 4) return spans;
    const whole = this.#named.get(text);
    if (whole) return [{start: 0, end: text.length, mark: '', value: {...whole, part}}];
    for (const [named, value] of this.#named) {
      if (named.length >= text.length) continue;
      for (let start = text.indexOf(named); start >= 0; start = text.indexOf(named, start + 1)) {
        const end = start + named.length;
        if (isWordAt(text, start, end)) spans.push({start, end, mark: '', value: {...value, part}});
      }
    }
    return spans;
  }

  #byTime({text, part, path, isName}: Leaf): Span[] {
    const field = path.findLast(step => typeof step === 'string');
    return timesIn(text).map(({start, end, notation, instants, isId}) => {
      const found = text.slice(start, end);
      const namesAThing = notation.startsWith('epoch') && (part === 'path' || isName || isIdField(field));
      if (!isId && !namesAThing) {
        const isDropped = this.isNow(found, instants);
        return {
          start,
          end,
          mark: notation,
          value: {text: found, life: 'time', field, part, instants, isDropped},
        };
      }
      // Two names may have the same time in one run and not in the next, so it is the whole word that is paired.
      const before = /[\w-]*$/.exec(text.slice(Math.max(0, start - 64), start))![0];
      const after = /^[\w-]*/.exec(text.slice(end, end + 64))![0];
      const word = notation.startsWith('epoch') || notation === 'calendar' ? before + found + after : found;
      return {
        start,
        end,
        mark: notation,
        value: {text: word, life: 'lasting', field, part, instants, isDropped: false},
      };
    });
  }
}

const isIdField = (field = ''): boolean => /(^|[_-])id$|Id$|ID$/.test(field);
