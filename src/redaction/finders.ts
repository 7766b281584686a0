import {percentDecode} from '../message/url';
import {jwtsIn} from './jwt';
import {type CredentialNames, isSessionCookieName} from './names';
import type {Form} from './spellings';
import {isDistinctive} from './vault';

/** A value that its name or its place marks as a credential. */
export interface Finding {
  name: string;
  start: number;
  end: number;
  form: Form;
  /** A bare JSON number, whose placeholder needs quotes. */
  bare?: boolean;
  /** A cookie that looks like a preference, so the same text elsewhere is data. */
  likelyData?: boolean;
}

const PAIR = /(?:^|[?&#])([^=?&#]+)=([^&#]+)/g;
const FORM_PAIR = /(?:^|&)([^=&]+)=([^&\r\n]+)/g;
/** Within other text, where JSON and HTML have their own ways to write `&` and `=`. */
const EMBEDDED_PAIR =
  /(?:[?#]|&(?:amp;)?|\\u0026)([\w-]{1,40})(?:=|\\u003d)((?:[\w%.~+/=:@!*$-]|\\\/){1,8000})/g;
const URL_PASSWORD = /:\\?\/\\?\/[\w%.~+-]*:([^\s/?#@"'<>\\]+(?:@[\w%.~!$*+-]+){0,3})@/dg;
const MAY_HOLD_URL_CREDENTIAL = /[=@]|\\u003d/;
const PART_HEAD = /; ?name="?([^";\r\n]{1,100})(?:[";][^\r\n]{0,300})?\r\n(?:[^\r\n]{1,300}\r\n){0,5}\r\n/g;
const COOKIE = /(?:^|;)\s*(?:([^=;]*)=)?\s*"?([^;]*[^;"\s])/dg;

/** A JSON key, a parameter or an element, just before its value. */
const NAME_BEFORE = /([\w.-]+)(?:\\?"\s*:\s*\\?"|="?|>)$/;
/** No algorithm gives a shorter one, so that is an example in prose. */
const SHORTEST_SIGNATURE = 20;

/** The name of a JWT that only its shape gave away. */
export const UNNAMED_JWT = 'jwt';

const looksGenerated = (value: string): boolean =>
  value.length >= 16 && /\d/.test(value) && /[a-z]/i.test(value) && !value.includes(' ');

type Groups = RegExpExecArray;

/** `matchAll` copies its pattern first, which takes longer than searching a short text. */
function matchesIn(text: string, pattern: RegExp): Groups[] {
  const matches: Groups[] = [];
  // A search that ran out of stack has left its place behind.
  pattern.lastIndex = 0;
  for (let match; (match = pattern.exec(text));) matches.push(match);
  return matches;
}

function finding(match: Groups, name: string, group: number, form: Form): Finding {
  const [start, end] = match.indices![group]!;
  return {name, start, end, form};
}

/** Finds credentials by name, leaving every other byte where it is. */
export class Finders {
  readonly #jsonField: RegExp;
  readonly #nestedField: RegExp;
  readonly #xmlElement: RegExp;

  constructor(private readonly names: CredentialNames) {
    const name = `(${names.fieldPattern})`;
    const value = String.raw`(?:"([^"\\]*(?:\\.[^"\\]*)*)"|(-?\d[\d.e+-]*))`;
    this.#jsonField = new RegExp(String.raw`(?<!\\)"${name}"\s*:\s*${value}`, 'dgi');
    const nestedValue = String.raw`((?:[^"\\]|\\[^"\\]|\\\\(?:\\.|[^"\\])){1,8000})`;
    this.#nestedField = new RegExp(String.raw`(?<![\w-])${name}(?:\\")?\s*:\s*\\"${nestedValue}\\"`, 'dgi');
    const content = String.raw`(?:\s*<!\[CDATA\[((?:(?!<!\[CDATA)[^]){1,8000}?)\]\]>\s*|(\s*[^<\s][^<]*))`;
    this.#xmlElement = new RegExp(String.raw`<(?:[\w.-]+:)?${name}(?:\s[^<>]*)?(?<!/)>${content}</`, 'dgi');
  }

  inUrl(url: string): Finding[] {
    if (!MAY_HOLD_URL_CREDENTIAL.test(url)) return [];
    const query = url.search(/[?#]/);
    const pairs =
      query < 0 ? [] : this.#pairs(url, PAIR, (name, value) => this.names.isParameter(name, value));
    return [...pairs, ...this.#urlPasswords(url), ...this.inText(url)];
  }

  /** URLs within any text. Prose has `?token=example` too, so the value must have the look of a real one. */
  inText(text: string): Finding[] {
    if (!MAY_HOLD_URL_CREDENTIAL.test(text)) return [];
    const isCredential = (name: string, value: string): boolean =>
      this.names.isParameter(name, value) && isDistinctive(value) && !/^[A-Z_]+$/.test(value);
    return [...this.#pairs(text, EMBEDDED_PAIR, isCredential), ...this.#urlPasswords(text)];
  }

  inBody(text: string, mediaType: string, side: 'request' | 'response'): Finding[] {
    if (!this.names.enabled) return [];
    const found = [this.inText(text), this.#jsonFields(text)];
    // JSON within a JSON string, or a GraphQL argument. In an answer, that is as likely a piece of prose.
    const nested = (text.includes('\\"') ? matchesIn(text, this.#nestedField) : []).filter(
      match => side === 'request' || looksGenerated(match[2]),
    );
    found.push(nested.map(match => finding(match, match[1], 2, 'json2')));
    // Clients label forms carelessly, and some OAuth servers answer with one as plain text.
    if (mediaType.endsWith('x-www-form-urlencoded') || /^[\w%.[\]-]+=\S*\s*$/.test(text)) {
      const isCredential = (name: string, value: string): boolean =>
        this.names.isField(name) || this.names.isParameter(name, value);
      found.unshift(this.#pairs(text, FORM_PAIR, isCredential));
    }
    if (mediaType.startsWith('multipart/')) found.push(this.#multipartFields(text));
    if (mediaType.endsWith('xml')) found.push(this.#xmlElements(text));
    return ([] as Finding[]).concat(...found, this.jwts(text));
  }

  /** Signed JWTs, under any name that is not kept. */
  jwts(text: string): Finding[] {
    const tokens = jwtsIn(text).filter(({signature}) => signature.length >= SHORTEST_SIGNATURE);
    if (tokens.length === 0 || !this.names.enabled || this.names.isKept(UNNAMED_JWT)) return [];
    const nameBefore = (start: number): string =>
      NAME_BEFORE.exec(text.slice(Math.max(0, start - 80), start))?.[1] ?? '';
    return tokens
      .filter(({start}) => !this.names.isKept(nameBefore(start)))
      .map(({start, end}) => ({name: UNNAMED_JWT, start, end, form: ''}));
  }

  inCookie(value: string): Finding[] {
    const cookies = matchesIn(value, COOKIE).filter(match => !this.names.isKept(match[1] ?? ''));
    const valued = cookies.filter(match => match[1] !== undefined || !match[2].endsWith('='));
    return valued.map(match => ({
      ...finding(match, 'cookie', 2, ''),
      likelyData: !isSessionCookieName(match[1] ?? '') && !looksGenerated(match[2]),
    }));
  }

  /** Preferences stay readable: only a session's cookie is a credential. */
  inSetCookie(value: string): Finding[] {
    const match = /^\s*([^=;]*)=\s*"?([^;]*[^;"\s])/d.exec(value);
    if (!match || this.names.isKept(match[1]) || match[2] === 'deleted') return [];
    const isSession = isSessionCookieName(match[1].trim()) || /;\s*httponly/i.test(value);
    return isSession ? [finding(match, 'session', 2, '')] : [];
  }

  #jsonFields(text: string): Finding[] {
    return matchesIn(text, this.#jsonField).map(match =>
      match[2] === undefined
        ? {...finding(match, match[1], 3, ''), bare: true}
        : finding(match, match[1], 2, 'json'),
    );
  }

  #multipartFields(text: string): Finding[] {
    const found: Finding[] = [];
    let end = 0;
    for (const {0: head, 1: name, index} of matchesIn(text, PART_HEAD)) {
      if (index < end || !this.names.isField(name)) continue;
      const start = index + head.length;
      end = text.indexOf('\r\n--', start);
      // The lines of a PEM key start with dashes too.
      while (end >= 0 && text.startsWith('-----END ', end + 2)) end = text.indexOf('\r\n--', end + 1);
      if (end < 0) break;
      found.push({name, start, end, form: ''});
    }
    return found;
  }

  #xmlElements(text: string): Finding[] {
    return matchesIn(text, this.#xmlElement).map(match =>
      match[2] === undefined ? finding(match, match[1], 3, 'xml') : finding(match, match[1], 2, ''),
    );
  }

  #pairs(text: string, pattern: RegExp, isCredential: (name: string, value: string) => boolean): Finding[] {
    const found: Finding[] = [];
    for (const {0: pair, 1: spelt, 2: value, index} of matchesIn(text, pattern)) {
      const [name, end] = [percentDecode(spelt), index + pair.length];
      if (isCredential(name, value)) found.push({name, start: end - value.length, end, form: 'url'});
    }
    return found;
  }

  #urlPasswords(text: string): Finding[] {
    if (!this.names.enabled || !text.includes('@')) return [];
    return matchesIn(text, URL_PASSWORD).map(match => finding(match, 'password', 1, 'url'));
  }
}
