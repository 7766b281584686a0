import {KEYWORDS} from './name-kinds';
import type {Form} from './spellings';

/** A value with a name that has a keyword in it, in any notation. */
export interface Pair {
  name: string;
  /** As it is written. */
  value: string;
  start: number;
  form: Form;
  notation: 'quoted' | 'bare' | 'parameter' | 'connection' | 'list';
}

const KEYWORD = new RegExp(KEYWORDS, 'gi');
const NAME_START = /[\w.-]{0,60}$/;
const QUOTE = String.raw`\\{0,3}["']`;

/** From the keyword to the start of the value. */
const TO_VALUE = new RegExp(
  String.raw`([\w.-]{0,40})(?:\]|%5D)?(?:` +
    [
      // JSON, YAML, a script, a query, an attribute, a line of settings.
      String.raw`(?:${QUOTE})?[ \t]*(?::|=>|=|\\u003d)[ \t]*(\[\s*(?=${QUOTE}))?`,
      // An item of a list of names and values.
      String.raw`${QUOTE}\s*,[^{}]{0,160}?${QUOTE}(?:[A-Z]\w*V|v|V)alue${QUOTE}\s*:\s*(?=${QUOTE})`,
      // A hidden input, a meta element, a setting in XML.
      String.raw`${QUOTE}[^<>]{0,160}?\s(?:value|content)=(?=${QUOTE})`,
      // An element, or a part of a multipart body.
      String.raw`((?: [^<>]{0,100})?(?<!/)>(?=[^<\s]+</)|"\r\n(?:[^\r\n]{1,200}\r\n){0,3}\r\n)`,
    ].join('|') +
    ')',
  'y',
);
const SCHEME = '(?:(?:Bearer|Basic|[Tt]oken) )?';
const QUOTED: [pattern: RegExp, form: Form][] = [
  [new RegExp(String.raw`"${SCHEME}((?:[^"\\\r\n]|\\.){1,8000})(?=")`, 'y'), 'json'],
  [new RegExp(String.raw`\\"${SCHEME}((?:[^"\\]|\\[^"\\]|\\\\[^"\\]){1,8000})(?=\\")`, 'y'), 'json2'],
  [new RegExp(String.raw`'${SCHEME}([^'"\\\r\n]{1,8000})(?=')`, 'y'), ''],
];
const BARE = {
  parameter: /((?:[^\s"'<>&#\\]|\\\/){1,8000})/y,
  connection: /((?:[^\s"'<>;\\]|\\\/){1,8000})/y,
  bare: new RegExp(String.raw`${SCHEME}((?:[^\s"'<>\\]|\\\/){1,8000})`, 'y'),
};
const CONTENT = /([^<\r\n]{1,8000})/y;
const CONNECTION =
  /(?:server|host|source|user|user id|uid|dbname|database|endpoint|accountname)=[^"\n]*[; ]$/i;

function valueAt(text: string, at: number, pattern: RegExp): {value: string; start: number} | undefined {
  pattern.lastIndex = at;
  const value = pattern.exec(text)?.[1];
  return value === undefined ? undefined : {value, start: pattern.lastIndex - value.length};
}

function pairAt(text: string, name: string, nameAt: number, match: RegExpExecArray): Pair | undefined {
  const at = match.index + match[0].length;
  const [, , list, element] = match;
  if (element) {
    const content = valueAt(text, at, CONTENT);
    return content && {name, ...content, form: element.endsWith('>') ? 'xml' : '', notation: 'quoted'};
  }
  for (const [pattern, form] of QUOTED) {
    const quoted = valueAt(text, at, pattern);
    // In a script, `hide ? "password" : "text"` is no pair.
    if (quoted && /\?\s*\\*["']$/.test(text.slice(Math.max(0, nameAt - 6), nameAt))) return undefined;
    if (quoted) return {name, ...quoted, form, notation: list ? 'list' : 'quoted'};
  }
  const lead = text.slice(Math.max(0, nameAt - 200), nameAt);
  const isParameter =
    /(?:[?&#]|&amp;|\\|%5B|\[)$/.test(lead.slice(-5)) && !/^[nrt]/.test(lead.endsWith('\\') ? name : '');
  const isForm = nameAt === 0 && /^[^\s]*&/.test(text.slice(0, 8000));
  const notation = isParameter || isForm ? 'parameter' : CONNECTION.test(lead) ? 'connection' : 'bare';
  const bare = valueAt(text, at, BARE[notation]);
  if (!bare) return undefined;
  const value = notation === 'bare' ? bare.value.replace(/[,;].*$|[)}\].]+$/, '') : bare.value;
  const form = value.includes('\\')
    ? 'json'
    : /%[\da-f]{2}/i.test(value) && notation === 'parameter'
      ? 'url'
      : '';
  return {name, value, start: bare.start, form, notation};
}

/** `wants` is asked about each name, before its value is read. */
export function pairsIn(text: string, wants: (name: string) => boolean): Pair[] {
  const pairs: Pair[] = [];
  KEYWORD.lastIndex = 0;
  for (let keyword; (keyword = KEYWORD.exec(text));) {
    TO_VALUE.lastIndex = keyword.index;
    const match = TO_VALUE.exec(text);
    if (!match) continue;
    KEYWORD.lastIndex = keyword.index + Math.max(1, match[1].length);
    const before = NAME_START.exec(text.slice(Math.max(0, keyword.index - 60), keyword.index))![0];
    const name = (before + match[1]).replace(/^(?:u0026|5B)/, '');
    const pair = wants(name) ? pairAt(text, name, keyword.index - before.length, match) : undefined;
    if (pair) pairs.push(pair);
  }
  return pairs;
}
