import {isRegExp} from 'node:util/types';
import type {GeneratedRule} from '../../dialects/dialect';
import {type Check, expecting, OptionError} from '../../support/option-checks';
import {FieldPaths} from '../field-paths';

/** An item of `match.generated`: a kind, a parameter's name or a JSON path, or a pattern. */
export type GeneratedOption = string | RegExp;

export const KINDS: Record<string, RegExp> = {
  uuid: /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/gi,
  ulid: /(?<![a-z\d])[0-7][\dA-HJKMNP-TV-Z]{25}(?![a-z\d])/gi,
};

/** JSON has no RegExp, so a config file spells one as text. Throws if it is none. */
function patternOf(option: GeneratedOption): RegExp | undefined {
  if (typeof option !== 'string') return new RegExp(option.source, `${option.flags.replace(/[gy]/g, '')}g`);
  const [, source, flags] = /^\/(.+)\/([a-z]*)$/s.exec(option) ?? [];
  return source
    ? patternOf(new RegExp(source, flags))
    : Object.hasOwn(KINDS, option)
      ? KINDS[option]
      : undefined;
}

export const aListOfGenerated: Check = (value, name) => {
  const isItem = (item: unknown): boolean => isRegExp(item) || (typeof item === 'string' && item !== '');
  expecting(
    "a list of kinds, names, JSON paths or patterns, such as ['uuid', 'user.email', /t-\\w+/]",
    list => Array.isArray(list) && list.every(isItem),
  )(value, name);
  for (const item of value as GeneratedOption[]) {
    try {
      patternOf(item);
    } catch (cause) {
      throw new OptionError(`"${name}" has a broken pattern: ${(cause as Error).message}`, {cause});
    }
  }
};

export const patternsOf = (options: GeneratedOption[] = []): RegExp[] =>
  options.flatMap(option => patternOf(option) ?? []);

export function rulesOf(options: GeneratedOption[]): GeneratedRule[] {
  const patterns = patternsOf(options);
  const names = options.filter((option): option is string => !patternOf(option));
  const rules = patterns.map((pattern): GeneratedRule => ({life: 'lasting', pattern}));
  if (names.length === 0) return rules;

  const paths = new FieldPaths(names);
  const headers = new FieldPaths(names.map(name => name.toLowerCase()));
  const elements = names.filter(name => /^[\w-]+$/.test(name)).join('|') || '(?!)';
  const field: GeneratedRule['field'] = (path, part) =>
    (part === 'header' ? headers : paths).hasName(String(path[0])) ||
    // What is named may be an object, such as a made-up address.
    path.some((_, i) => paths.has(path.slice(0, i + 1)));
  return [
    {life: 'lasting', field},
    {life: 'lasting', pattern: new RegExp(`(?<=<(?:[\\w.-]+:)?(?:${elements})>)[^<]+(?=</)`, 'g')},
    ...rules,
  ];
}
