import {characterTable} from './long-runs';
import {randomLength} from './looks';
import {KEYWORDS} from './name-kinds';
import type {Form} from './spellings';

/** A value with a name that has a keyword in it, in any notation. */
export interface Pair {
  name: string;
  /** As it is written. */
  value: string;
  start: number;
  form: Form;
  notation: 'quoted' | 'bare' | 'parameter' | 'connection' | 'list' | 'tuple';
}

const KEYWORD = new RegExp(KEYWORDS, 'gi');
const LONGEST_NAME = 80;
const IS_IN_NAME = characterTable(/[\w.-]/);
const QUOTE = String.raw`\\{0,3}["']`;

/** From the name to the start of the value. */
const TO_VALUE = new RegExp(
  String.raw`(?:\]|%5D)?(?:` +
    [
      // An object that holds the value beside what describes it.
      String.raw`${QUOTE}\s*:\s*\{[^{}]{0,160}?${QUOTE}value${QUOTE}\s*:\s*(?=${QUOTE})`,
      // JSON, YAML, a script, a query, an attribute, a line of settings.
      String.raw`(?:${QUOTE})?[ \t]*(?::|=>|=|\\u003d)[ \t]*(\[\s*(?=${QUOTE}))?`,
      // An item of a list of names and values.
      String.raw`${QUOTE}\s*,[^{}]{0,160}?${QUOTE}(?:[A-Z]\w*V|v|V)alue${QUOTE}\s*:\s*(?=${QUOTE})`,
      String.raw`\\?"?(?:\r?\n|\\n) +value: +`,
      // A hidden input, a meta element, a setting in XML.
      String.raw`${QUOTE}[^<>]{0,160}?\s(?:value|content)=(?=${QUOTE})`,
      // An element, a member in XML-RPC or a property list, or a part of a multipart body.
      String.raw`((?: [^<>]{0,100})?(?<!/)>(?=[^<\s]+</)|</(?:name|key)>(?:\s*<(?:value|string)>){1,2}|"\r\n(?:[^\r\n]{1,200}\r\n){0,3}\r\n)`,
      // A flag of a command, and SQL.
      String.raw`(?<=--[\w-]+) (?!-)|(?<=PASSWORD) (?=')`,
      // A name and its value in an array.
      String.raw`(?<=(?:\[\s*${QUOTE}|--)[\w-]+)(${QUOTE}\s*,\s*)(?=${QUOTE})`,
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
const CODE = /[(){}|,;]|^[!$@]+\w*$|^[a-z]\w*(?:\.[a-zA-Z_]{2,20})+$|^(?:this|self|exports|module|window)\./;
const VALUE_BEFORE = /"value"\s*:\s*"((?:[^"\\]|\\.)+)"[^{}]*"(?:key|name)"\s*:\s*"$/d;
const LINE_END = /^(?:$|\r?\n|\\[rn]|"| +#)/;
/** A variable or a member that a script sets. */
const SCRIPT_TARGET =
  /(?:^|[\s;{(])(?:(?:var|let|const) |(?:this|self|exports|module|window)\.[\w.]*)[\w$]+$/;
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
  const [, list, element, tuple] = match;
  if (element) {
    const content = valueAt(text, at, CONTENT);
    return content && {name, ...content, form: element.endsWith('>') ? 'xml' : '', notation: 'quoted'};
  }
  for (const [pattern, form] of QUOTED) {
    const quoted = valueAt(text, at, pattern);
    // In a script, `hide ? "password" : "text"` is no pair.
    if (quoted && /\?\s*\\*["']$/.test(text.slice(Math.max(0, nameAt - 6), nameAt))) return undefined;
    if (quoted) return {name, ...quoted, form, notation: list ? 'list' : tuple ? 'tuple' : 'quoted'};
  }
  return bareAt(text, name, nameAt, at);
}

/** Scripts, styles and schemas are full of `a=b` and `a:b`, so a pair without quotes must stand as settings do. */
function bareAt(text: string, name: string, nameAt: number, at: number): Pair | undefined {
  const lead = text.slice(Math.max(0, nameAt - 200), nameAt);
  const sign = text.slice(nameAt + name.length, at);
  const isAssignment = /=|u003d/.test(sign);
  const isParameter =
    isAssignment &&
    (/(?:[?#]|(?<!&)&|&amp;|%|\w\[)$/.test(lead.slice(-5)) ||
      text.startsWith('\\u0026', nameAt - 6) ||
      (/^jsessionid$/i.test(name) && lead.endsWith(';')) ||
      (nameAt === 0 && /^\S*(?:&|%[\dA-F]{2})/.test(text.slice(0, 8000))));
  const notation = isParameter ? 'parameter' : isAssignment && CONNECTION.test(lead) ? 'connection' : 'bare';
  const bare = valueAt(text, at, BARE[notation]);
  if (!bare) return undefined;
  const value = notation === 'bare' ? bare.value.replace(/[,;.]$/, '') : bare.value;
  const standsAlone = /(?:^|[\s"'\\])$/.test(lead) || (isAssignment && lead.endsWith(':'));
  if (notation === 'bare') {
    // YAML and INI end their line with the value; a type or an expression goes on.
    const endsLine = LINE_END.test(text.slice(bare.start + value.length, bare.start + value.length + 3));
    if (!standsAlone || !(isAssignment || sign.endsWith(' '))) return undefined;
    if (sign.startsWith(' =') && (!endsLine || SCRIPT_TARGET.test(lead.slice(-10) + name))) return undefined;
    if (!isAssignment && !endsLine && randomLength(value) < 16) return undefined;
  }
  if (notation !== 'connection' && CODE.test(value)) return undefined;
  const isEscaped = notation === 'parameter' && /%[\da-f]{2}/i.test(value);
  return {
    name,
    value,
    start: bare.start,
    form: value.includes('\\') ? 'json' : isEscaped ? 'url' : '',
    notation,
  };
}

/** Some lists of names and values have the value first. */
function valueBefore(text: string, name: string, nameAt: number): Pair | undefined {
  const from = Math.max(0, nameAt - 600);
  const match = text[nameAt + name.length] === '"' ? VALUE_BEFORE.exec(text.slice(from, nameAt)) : null;
  return match
    ? {name, value: match[1], start: from + match.indices![1]![0], form: 'json', notation: 'quoted'}
    : undefined;
}

/** `wants` is asked about each name, before its value is read. */
export function pairsIn(text: string, wants: (name: string) => boolean): Pair[] {
  const pairs: Pair[] = [];
  KEYWORD.lastIndex = 0;
  while (KEYWORD.test(text)) {
    let [start, end] = [KEYWORD.lastIndex, KEYWORD.lastIndex];
    while (IS_IN_NAME[text.charCodeAt(end)] === 1) end++;
    while (end - start <= LONGEST_NAME && IS_IN_NAME[text.charCodeAt(start - 1)] === 1) start--;
    KEYWORD.lastIndex = TO_VALUE.lastIndex = end;
    if (text.startsWith('u0026', start)) start += 'u0026'.length;
    const name = text.slice(start, end);
    if (name.length > LONGEST_NAME || !wants(name)) continue;
    const match = TO_VALUE.exec(text);
    const pair = match ? pairAt(text, name, start, match) : valueBefore(text, name, start);
    if (!pair) continue;
    pairs.push(pair);
    // A short value may be a URL with a pair of its own. In a long one, each would read the rest again.
    if (pair.value.length > 1000) KEYWORD.lastIndex = Math.max(end, pair.start + pair.value.length);
  }
  return pairs;
}
