import {nestsDeeperThan} from '../message/limits';
import {isJson} from '../support/json';

/* A body is shown in a form that is easy to edit, and stored in the form that the backend gave it. */

/** Deeper JSON would be mostly indentation. */
const DEEPEST_INDENTED = 100;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\],:]|[^\s{}[\],:"]+/g;

const tokensOf = (json: string): string[] => json.match(TOKEN) ?? [];

const isOneLineJson = (text: string): boolean =>
  /^[{[][^\r\n]*\s*$/.test(text) && !nestsDeeperThan(text, DEEPEST_INDENTED) && isJson(text);

/** Only white space changes, so numbers, escapes and repeated keys keep their spelling. */
function indented(json: string): string {
  let depth = 0;
  const lineBreak = (level: number): string => `\n${'  '.repeat(level)}`;
  const opens = (token?: string): boolean => token === '{' || token === '[';
  const closes = (token?: string): boolean => token === '}' || token === ']';
  const spaced = tokensOf(json).map((token, i, tokens) => {
    if (opens(token) && !closes(tokens[i + 1])) return token + lineBreak(++depth);
    if (closes(token) && !opens(tokens[i - 1])) return lineBreak(--depth) + token;
    return token === ',' ? `,${lineBreak(depth)}` : token === ':' ? ': ' : token;
  });
  return spaced.join('');
}

function spacedLike(model: string, json: string): string {
  const outsideStrings = model.replace(TOKEN, token => (token.startsWith('"') ? '""' : token));
  const spaced = [',', ':'].filter(mark => outsideStrings.includes(`${mark} `));
  const tokens = tokensOf(json).map(token => (spaced.includes(token) ? `${token} ` : token));
  return tokens.join('') + model.slice(model.trimEnd().length);
}

/** A browser's text area gives every line end back as LF. */
export const forEditing = (stored: string): string =>
  isOneLineJson(stored) ? indented(stored) : stored.replace(/\r\n?/g, '\n');

export function afterEditing(stored: string, edited: string): string {
  if (edited === forEditing(stored)) return stored;
  if (isOneLineJson(stored) && isJson(edited)) return spacedLike(stored, edited);
  const hasOnlyCrLf = stored.includes('\r\n') && !/(?<!\r)\n/.test(stored);
  return hasOnlyCrLf ? edited.replace(/\r?\n/g, '\r\n') : edited;
}
