import {isJson} from '../support/json';
import {nestsDeeperThan} from './limits';
import type {Shape} from './shape';

/** Deeper JSON is matched by its bytes. */
export const DEEPEST_JSON = 1000;

/**
 * JSON with every number as it was spelt, which `JSON.parse` cannot give. Undefined for text that is not JSON,
 * is too deep, or repeats a key: parsers disagree on what that means.
 */
export function jsonShape(text: string): Shape | undefined {
  if (nestsDeeperThan(text, DEEPEST_JSON) || !isJson(text)) return undefined;
  const top: Shape[] = [];
  const open: (Shape[] | Map<string, Shape>)[] = [top];
  const token = /[[\]{}"]|[^\s,:[\]{}"]+/g;
  let key: string | undefined;
  for (let match; (match = token.exec(text));) {
    let value: Shape = match[0];
    const parent = open.at(-1)!;
    if (value === ']' || value === '}') {
      open.pop();
      continue;
    }
    if (value === '"') {
      token.lastIndex = endOfString(text, match.index);
      value = text.slice(match.index, token.lastIndex);
      if (parent instanceof Map && key === undefined) {
        key = value.includes('\\') ? (JSON.parse(value) as string) : value.slice(1, -1);
        if (parent.has(key)) return undefined;
        continue;
      }
      if (value.includes('\\')) value = JSON.stringify(JSON.parse(value));
    } else if (value === '[' || value === '{') {
      value = value === '[' ? [] : new Map();
      open.push(value);
    }
    if (parent instanceof Map) parent.set(key!, value);
    else parent.push(value);
    key = undefined;
  }
  return top[0];
}

export function endOfString(text: string, start: number): number {
  for (let quote = text.indexOf('"', start + 1); ; quote = text.indexOf('"', quote + 1)) {
    let backslashes = 0;
    while (text[quote - 1 - backslashes] === '\\') backslashes++;
    if (backslashes % 2 === 0) return quote + 1;
  }
}
