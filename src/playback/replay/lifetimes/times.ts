import {dateAt, parseDate} from '../../../support/clock';

/** A time as some text spells it. */
export interface Time {
  /** Milliseconds since 1970. */
  at: number;
  /** The same spelling of a time so many whole seconds later. */
  later(seconds: number): string;
}

const EPOCH = /^(\d{9,10}|\d{12,13})(\.\d+)?$/;
/** As Java writes a double, and so AWS its times. */
const SCIENTIFIC = /^\d\.\d+(e\+?0?)9$/i;
const ISO = /^(\d{4}-\d\d-\d\d)([T +]|%20)(\d\d)(:|%3A)(\d\d)\4(\d\d)(\.\d+)?(.*)$/i;
const ZONE = /^ ?(?:Z|UTC|([+-]\d\d):?(\d\d)?(?: UTC)?)?$/i;
const HTTP_DATE =
  /^(?:([a-z]{3,9})(,? ))?(\d\d?)([ -])([a-z]{3})\4(\d{4}|\d\d) (\d\d:\d\d:\d\d)( GMT| UTC| \+0000|)$/i;
const WEEKDAYS = ['Sunday', 'Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday'];

function epochTime(text: string): Time | undefined {
  const [, whole, fraction = ''] = EPOCH.exec(text) ?? [];
  if (!whole) return undefined;
  const perSecond = whole.length > 10 ? 1000 : 1;
  return {
    at: (Number(text) * 1000) / perSecond,
    later: seconds => `${Number(whole) + seconds * perSecond}${fraction}`,
  };
}

function scientificTime(text: string): Time | undefined {
  const exponent = SCIENTIFIC.exec(text)?.[1];
  if (!exponent) return undefined;
  return {
    at: Number(text) * 1000,
    later: seconds => (Number(text) + seconds).toExponential().replace('e+', exponent),
  };
}

/** One without a zone is taken as UTC. */
function isoTime(text: string): Time | undefined {
  const [, day, gap, hours, colon, minutes, wholeSeconds, fraction = '', zone] = ISO.exec(text) ?? [];
  const offset = day && ZONE.exec(zone.replace(/%2B/i, '+').replace(/%3A/i, ':'));
  if (!offset) return undefined;
  const wallClock = `${day}T${hours}:${minutes}:${wholeSeconds}`;
  return {
    at: parseDate(`${wallClock}${fraction}${offset[1] ?? '+00'}:${offset[2] ?? '00'}`),
    later(seconds) {
      const moved = dateAt(parseDate(`${wallClock}Z`) + seconds * 1000).toISOString();
      return moved.slice(0, 10) + gap + moved.slice(11, 19).replaceAll(':', colon) + fraction + zone;
    },
  };
}

function httpTime(text: string): Time | undefined {
  const [, weekday, comma, day, gap, month, year, clock, zone] = HTTP_DATE.exec(text) ?? [];
  if (!day) return undefined;
  const century = year.length > 2 ? '' : Number(year) < 70 ? '20' : '19';
  const at = parseDate(`${day} ${month} ${century}${year} ${clock} GMT`);
  return {
    at,
    later(seconds) {
      const moved = dateAt(at + seconds * 1000);
      const [, newDay, newMonth, newYear, newClock] = moved.toUTCString().split(' ');
      const name = weekday ? WEEKDAYS[moved.getUTCDay()].slice(0, weekday.length > 3 ? 9 : 3) + comma : '';
      return `${name}${[newDay, newMonth, newYear.slice(-year.length)].join(gap)} ${newClock}${zone}`;
    },
  };
}

/** Reads epoch seconds and milliseconds, ISO 8601 and HTTP dates. */
export function timeOf(text: string): Time | undefined {
  const time = epochTime(text) ?? scientificTime(text) ?? isoTime(text) ?? httpTime(text);
  return time && Number.isFinite(time.at) ? time : undefined;
}
