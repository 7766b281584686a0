import {dateAt, parseDate} from '../../support/clock';

/** A time within a text. */
export interface FoundTime {
  start: number;
  end: number;
  /** Two times can stand for each other only in the same notation. */
  notation: string;
  /** Milliseconds since 1970; two readings if it has no zone. */
  instants: number[];
  /** It is the time part of an id. */
  isId: boolean;
}

/** A program may take the time well before it sends it; "five minutes ago" and "in half a minute" are not now. */
const [EARLIEST_MS, LATEST_MS] = [-290_000, 20_000];

export const meansNow = (instants: readonly number[] | undefined, now: number): boolean =>
  instants?.some(instant => instant - now >= EARLIEST_MS && instant - now <= LATEST_MS) ?? false;

const BASE_32 = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';
/** From the start of the Gregorian calendar to 1970. */
const UUID_1_OFFSET_MS = 12_219_292_800_000;

const CALENDAR =
  /(20\d\d)-?(\d\d)-?(\d\d)[T _-]?(\d\d)[:-]?(\d\d)(?:[:-]?(\d\d)(?:[.,]\d{1,9}|-\d{3}(?=Z))?|(?<=:\d\d))(Z|[+-]\d\d:?\d\d)?/;

function readCalendar(text: string): number[] {
  const [, year, month, day, hour, minute, second = '00', zone] = CALENDAR.exec(text)!;
  const local = `${year}-${month}-${day}T${hour}:${minute}:${second}`;
  return (zone ? [zone.replace(/(?<=\d\d)(?=\d)/, ':')] : ['Z', '']).map(ending => parseDate(local + ending));
}

function readUuid(text: string): number[] {
  const [low, middle, high] = text.split('-');
  if (high.startsWith('7')) return [parseInt(low + middle, 16)];
  return [parseInt(high.slice(1) + middle + low, 16) / 10_000 - UUID_1_OFFSET_MS];
}

/** Of two that start at one place, the first counts. */
const NOTATIONS: {name: string; pattern: RegExp; read: (text: string) => number[]; isId?: true}[] = [
  {
    name: 'uuid',
    pattern: /[\da-fA-F]{8}-[\da-fA-F]{4}-[17][\da-fA-F]{3}-[\da-fA-F]{4}-[\da-fA-F]{12}/,
    read: readUuid,
    isId: true,
  },
  {
    name: 'ulid',
    pattern: /(?<![A-Za-z\d])0[\dA-HJKMNP-TV-Z]{25}(?![A-Za-z\d])/,
    read: text => [
      text
        .slice(0, 10)
        .split('')
        .reduce((sum, digit) => sum * 32 + BASE_32.indexOf(digit), 0),
    ],
    isId: true,
  },
  {
    name: 'object id',
    pattern: /(?<![A-Za-z\d])[6-9][\da-f]{23}(?![A-Za-z\d])/,
    read: text => [parseInt(text.slice(0, 8), 16) * 1000],
    isId: true,
  },
  {name: 'calendar', pattern: new RegExp(String.raw`(?<!\d)${CALENDAR.source}(?!\d)`), read: readCalendar},
  {
    name: 'http',
    pattern: /[A-Z][a-z]{2}, \d\d [A-Z][a-z]{2} 20\d\d [\d:]{8} GMT/,
    read: text => [parseDate(text)],
  },
  {
    name: 'epoch',
    pattern: /(?<!\d\.?)[12]\d{9}(?:\d{3}){0,3}(?:\.\d+)?(?!\d)/,
    read: text => [Number(text.slice(0, 10)) * 1000],
  },
];

const ANY_TIME = new RegExp(NOTATIONS.map(({pattern}, i) => `(?<n${i}>${pattern.source})`).join('|'), 'g');

/** Quick, and true of every text that has a time, however it is escaped. */
export const mayHoldTime = (text: string): boolean =>
  /[12]\d{9}|20\d\d-?\d\d-?\d\d|GMT|-[17][\da-fA-F]{3}-|0[\dA-Z]{25}|[6-9][\da-f]{23}/.test(text);

export function timesIn(text: string): FoundTime[] {
  if (text.length < 10) return [];
  return [...text.matchAll(ANY_TIME)].flatMap(({0: found, index: start, groups}) => {
    const {name, read, isId} = NOTATIONS.find((_, i) => groups![`n${i}`] !== undefined)!;
    const end = start + found.length;
    const isInWord = /[\w-]$/.test(text[start - 1] ?? '') || /^[\w-]/.test(text[end] ?? '');
    const notation = name === 'epoch' ? `epoch ${found.search(/\.|$/)}` : name;
    const instants = read(found);
    return instants.every(Number.isFinite) ? {start, end, notation, instants, isId: isId ?? isInWord} : [];
  });
}

/** Finer than a second, so that two clocks do not give it by chance. */
export const isPrecise = (time: string): boolean => /\d{13}|\d[.,]\d{3}/.test(time);

/** To the millisecond, where the notation leaves no doubt about it. */
function exactInstantOf(time: string): number | undefined {
  if (/^\d{13}$/.test(time)) return Number(time);
  return /^[\d-]{10}T[\d:]{8}\.\d{3}(Z|[+-]\d\d:\d\d)$/.test(time) ? parseDate(time) : undefined;
}

/** Two times as a backend may write them again: in UTC, whatever zone follows, and as epoch milliseconds. */
export function otherNotations(from: string, to: string): [string, string][] {
  const [one, other] = [from, to].map(exactInstantOf);
  if (!one || !other) return [];
  const inUtc = (instant: number): string => dateAt(instant).toISOString().slice(0, -1);
  return [
    [inUtc(one), inUtc(other)],
    [String(one), String(other)],
  ];
}
