/** An option that is misspelt or has a wrong value. */
export class OptionError extends Error {
  override name = 'OptionError';
}

/** Throws if `value` is not right for the option called `name`. */
export type Check = (value: unknown, name: string) => void;

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** The message leaves the value out, as it may be a key or a password. */
export function expecting(expected: string, isRight: (value: unknown) => boolean): Check {
  return (value, name) => {
    if (!isRight(value)) throw new OptionError(`Option "${name}" must be ${expected}.`);
  };
}

export const aBoolean = expecting('true or false', value => typeof value === 'boolean');
export const aString = expecting('a string, not empty', value => typeof value === 'string' && value !== '');

export const aListOfNames = expecting(
  "a list of names, such as ['a', 'b']",
  value => Array.isArray(value) && value.every(item => typeof item === 'string' && item !== ''),
);

export function aMapOf(check: Check): Check {
  return (value, name) => {
    expecting('an object', isRecord)(value, name);
    for (const [key, item] of Object.entries(value as object)) check(item, `${name}.${key}`);
  };
}

export function anObjectOf(checks: Record<string, Check>, required: string[] = []): Check {
  return (value, name) => {
    expecting('an object', isRecord)(value, name);
    const given = value as Record<string, unknown>;
    const prefix = name && `${name}.`;
    const missing = required.find(key => !given[key]);
    const lack = missing && `Required option missing: "${prefix}${missing}"`;
    for (const [key, item] of Object.entries(given)) {
      if (!Object.hasOwn(checks, key)) {
        const known = Object.keys(checks);
        const meant = closestName(key, known);
        const advice = meant ? `Did you mean "${prefix}${meant}"?` : `The options are: ${known.join(', ')}.`;
        throw new OptionError(`Unknown option "${prefix}${key}". ${advice}${lack ? ` ${lack}` : ''}`);
      }
      if (item !== undefined && (item !== '' || !required.includes(key))) checks[key](item, prefix + key);
    }
    if (lack) throw new OptionError(lack);
  };
}

function closestName(given: string, known: string[]): string | undefined {
  const ranked = known.map(name => ({name, distance: editDistance(given.toLowerCase(), name.toLowerCase())}));
  const [best] = ranked.sort((a, b) => a.distance - b.distance);
  return best.distance <= Math.max(2, given.length / 3) ? best.name : undefined;
}

function editDistance(from: string, to: string): number {
  let row = Array.from({length: to.length + 1}, (_, i) => i);
  for (let i = 0; i < from.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < to.length; j++) {
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(from[i] !== to[j])));
    }
    row = next;
  }
  return row[to.length];
}
