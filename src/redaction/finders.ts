import {percentDecode} from '../message/url';
import {findInEscaped} from './escaped-texts';
import {type Finding, findingOf, matchesIn, nameBefore, type Side} from './finding';
import {findByForm} from './forms';
import {jwtsIn} from './jwt';
import {LastSearch} from './last-search';
import {longRunsIn} from './long-runs';
import {isDistinctive, isLabel, isPreference, looksOpaque, randomLength} from './looks';
import {isSecretKind, kindOfName, namesSession} from './name-kinds';
import {findByName, judge} from './name-rule';
import {type CredentialNames, isSessionCookieName} from './names';

const PAIR = /(?:^|[?&#])([^=?&#]+)=([^&#]+)/g;
const FORM_PAIR = /(?:^|&)([^=&]+)=([^&\r\n]+)/g;
/** Within other text, where JSON and HTML have their own ways to write `&` and `=`. */
const EMBEDDED_PAIR =
  /(?:[?#]|&(?:amp;)?|\\u0026)([\w-]{1,40})(?:=|\\u003d)((?:[\w%.~+/=:@!*$-]|\\\/){1,8000})/g;
const URL_PASSWORD = /:\\?\/\\?\/[\w%.~+-]*:([^\s/?#@"'<>\\]+(?:@[\w%.~!$*+-]+){0,3})@/dg;
const MAY_HOLD_URL_CREDENTIAL = /[=@]|\\u003d/;
const PART_HEAD = /; ?name="?([^";\r\n]{1,100})(?:[";][^\r\n]{0,300})?\r\n(?:[^\r\n]{1,300}\r\n){0,5}\r\n/g;
const COOKIE = /(?:^|;)\s*(?:([^=;]*)=)?\s*"?([^;]*[^;"\s])/dg;

const SHORTEST_WITH_CREDENTIAL = '://a:b@'.length;
/** No algorithm gives a shorter one, so that is an example in prose. */
const SHORTEST_SIGNATURE = 20;

/** The name of a JWT that only its shape gave away. */
export const UNNAMED_JWT = 'jwt';

const looksGenerated = (value: string): boolean =>
  value.length >= 16 && /\d/.test(value) && /[a-z]/i.test(value) && !value.includes(' ');

/** In an answer, a number is a count, unless it stands beside a user's name or another credential. */
const BESIDE_ACCOUNT = /"(?:user(?:_?name)?|login|email|\w*(?:token|secret))"\s*:\s*"[^{}]*$/i;
const ACCOUNT_FOLLOWS = /^[^{}]*"(?:user(?:_?name)?|login|email|\w*(?:token|secret))"\s*:\s*"/i;
const PREFERENCE_NAME = /^(?:tz|time_?zone|lang(?:uage)?|locale|theme|currency|country|region|consent)$/i;

/** Forms and schemas name their fields too, and a script may have the same letters by chance. */
function isDataInAnswer(text: string, {start, end, bare, name}: Finding): boolean {
  const before = text.slice(Math.max(0, start - 200), start);
  if (bare) return !BESIDE_ACCOUNT.test(before) && !ACCOUNT_FOLLOWS.test(text.slice(end, end + 200));
  const value = text.slice(start, end);
  return (
    /\?\s*"[\w-]+"\s*:\s*"$/.test(before) || (isLabel(value) && judge(name, value, 'response') !== 'secret')
  );
}

/** Finds credentials by name and by form, leaving every other byte where it is. */
export class Finders {
  readonly #jsonField: RegExp;
  readonly #nestedField: RegExp;
  readonly #xmlElement: RegExp;
  readonly #lastBody = {request: new LastSearch<Finding[]>(), response: new LastSearch<Finding[]>()};

  constructor(private readonly names: CredentialNames) {
    const name = `(${names.fieldPattern})`;
    const value = String.raw`(?:"([^"\\]*(?:\\.[^"\\]*)*)"|(-?\d[\d.e+-]*))`;
    this.#jsonField = new RegExp(String.raw`(?<!\\)"${name}"\s*:\s*${value}`, 'dgi');
    const nestedValue = String.raw`((?:[^"\\]|\\[^"\\]|\\\\(?:\\.|[^"\\])){1,8000})`;
    this.#nestedField = new RegExp(String.raw`(?<![\w-])${name}(?:\\")?\s*:\s*\\"${nestedValue}\\"`, 'dgi');
    const content = String.raw`(?:\s*<!\[CDATA\[((?:(?!<!\[CDATA)[^]){1,8000}?)\]\]>\s*|(\s*[^<\s][^<]*))`;
    this.#xmlElement = new RegExp(String.raw`<(?:[\w.-]+:)?${name}(?:\s[^<>]*)?(?<!/)>${content}</`, 'dgi');
  }

  inUrl(url: string, side: Side): Finding[] {
    if (!MAY_HOLD_URL_CREDENTIAL.test(url)) return this.#anywhere(url, side);
    const query = url.search(/[?#]/);
    const pairs =
      query < 0 ? [] : this.#pairs(url, PAIR, (name, value) => this.names.isParameter(name, value));
    return [...pairs, ...this.#urlPasswords(url), ...this.inText(url, side)];
  }

  inText(text: string, side: Side): Finding[] {
    if (text.length < SHORTEST_WITH_CREDENTIAL) return [];
    return [...this.#inUrlsWithin(text, side), ...this.#anywhere(text, side)];
  }

  /** For a header whose name is not on the list, but ends like a secret. */
  inOtherHeader(name: string, value: string, side: Side): Finding[] {
    if (kindOfName(name) === 'data') return [];
    const start = /^[A-Za-z]+ (?=\S+$)/.exec(value)?.[0].length ?? 0;
    const token = value.slice(start);
    const isSent =
      side === 'request' &&
      (kindOfName(name) === 'key'
        ? randomLength(token) >= 16 && !namesSession(name)
        : isSecretKind(name) && isDistinctive(token) && !isLabel(token));
    const isSecret =
      this.names.enabled && !this.names.isKept(name) && (isSent || judge(name, token, side) === 'secret');
    return isSecret ? [{name, start, end: value.length, form: '', hint: 'name', isNew: true}] : [];
  }

  /** What needs no name. `runs` are the text's long runs. */
  byForm(text: string, runs = longRunsIn(text)): Finding[] {
    if (!this.names.enabled) return [];
    const isWanted = ({name, start}: Finding): boolean =>
      !this.names.isKept(name) && !this.names.isKept(nameBefore(text, start));
    return runs.length > 0 || text.includes('@')
      ? [...findByForm(text, runs), ...this.#jwts(text)].filter(isWanted)
      : [];
  }

  #anywhere(text: string, side: Side, runs?: [number, number][]): Finding[] {
    if (!this.names.enabled) return [];
    const escaped = findInEscaped(text, plain => this.#searchBody(plain, '', side));
    return [...findByName(text, this.names, side), ...this.byForm(text, runs), ...escaped];
  }

  /** Prose has `?token=example` too, so the value must have the look of a real one. */
  #inUrlsWithin(text: string, side: Side): Finding[] {
    if (!MAY_HOLD_URL_CREDENTIAL.test(text)) return [];
    const isCredential = (name: string, value: string): boolean =>
      this.names.isParameter(name, value) && isDistinctive(value) && !/^[A-Z_]+$/.test(value);
    const passwords = this.#urlPasswords(text).filter(
      ({start, end}) =>
        side === 'request' ||
        !/^(?:.{1,3}|pass(?:word)?|\*+|x+|\$\w+|\$?\{.*\}|\[.*\]|YOUR_\w+)$/i.test(text.slice(start, end)),
    );
    return [...this.#pairs(text, EMBEDDED_PAIR, isCredential), ...passwords];
  }

  inBody(text: string, mediaType: string, side: Side, runs?: [number, number][]): Finding[] {
    if (!this.names.enabled) return [];
    return this.#lastBody[side].of(text, mediaType, () => this.#searchBody(text, mediaType, side, runs));
  }

  #searchBody(text: string, mediaType: string, side: Side, runs?: [number, number][]): Finding[] {
    const unlessData = (named: Finding[]): Finding[] =>
      side === 'request' ? named : named.filter(one => !isDataInAnswer(text, one));
    const found = [this.#inUrlsWithin(text, side), unlessData(this.#jsonFields(text))];
    // JSON within a JSON string, or a GraphQL argument. In an answer, that is as likely a piece of prose.
    const nested = (text.includes('\\"') ? matchesIn(text, this.#nestedField) : []).filter(
      match => side === 'request' || looksGenerated(match[2]),
    );
    found.push(nested.map(match => findingOf(match, match[1], 2, 'json2')));
    // Clients label forms carelessly, and some OAuth servers answer with one as plain text.
    if (mediaType.endsWith('x-www-form-urlencoded') || /^[\w%.[\]-]+=\S*\s*$/.test(text)) {
      const isCredential = (name: string, value: string): boolean =>
        this.names.isField(name) || this.names.isParameter(name, value);
      found.unshift(this.#pairs(text, FORM_PAIR, isCredential));
    }
    if (mediaType.startsWith('multipart/')) found.push(this.#multipartFields(text));
    if (mediaType.endsWith('xml')) found.push(unlessData(this.#xmlElements(text)));
    return ([] as Finding[]).concat(...found, this.#anywhere(text, side, runs));
  }

  #jwts(text: string): Finding[] {
    return jwtsIn(text)
      .filter(({signature}) => signature.length >= SHORTEST_SIGNATURE)
      .map(({start, end}) => ({name: UNNAMED_JWT, start, end, form: ''}));
  }

  inCookie(value: string): Finding[] {
    const cookies = matchesIn(value, COOKIE).filter(match => !this.names.isKept(match[1] ?? ''));
    const valued = cookies.filter(match => match[1] !== undefined || !match[2].endsWith('='));
    return valued.map(match => ({
      ...findingOf(match, 'cookie', 2, ''),
      likelyData: !isSessionCookieName(match[1] ?? '') && !looksGenerated(match[2]),
      hint: isSessionCookieName(match[1] ?? '') ? undefined : 'place',
    }));
  }

  /** Preferences stay readable: only a session's cookie is a credential. */
  inSetCookie(value: string): Finding[] {
    const match = /^\s*([^=;]*)=\s*"?([^;]*[^;"\s])/d.exec(value);
    if (!match || this.names.isKept(match[1]) || match[2] === 'deleted') return [];
    const [name, content] = [match[1].trim(), match[2]];
    const isHidden =
      /;\s*httponly/i.test(value) &&
      !PREFERENCE_NAME.test(name) &&
      (looksOpaque(content) || /[a-z].*\d|\d.*[a-z]|\d{5}/i.test(content));
    const isNamed = isSessionCookieName(name) || judge(name, content, 'response') === 'secret';
    if (isPreference(content) || !(isNamed || isHidden)) return [];
    return [{...findingOf(match, 'session', 2, ''), likelyData: !isNamed && !looksOpaque(content)}];
  }

  #jsonFields(text: string): Finding[] {
    return matchesIn(text, this.#jsonField).map(match =>
      match[2] === undefined
        ? {...findingOf(match, match[1], 3, ''), bare: true}
        : findingOf(match, match[1], 2, 'json'),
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
      match[2] === undefined ? findingOf(match, match[1], 3, 'xml') : findingOf(match, match[1], 2, ''),
    );
  }

  #pairs(text: string, pattern: RegExp, isCredential: (name: string, value: string) => boolean): Finding[] {
    const found: Finding[] = [];
    for (const {0: pair, 1: spelt, 2: value, index} of matchesIn(text, pattern)) {
      const [name, end] = [percentDecode(spelt), index + pair.length];
      const hint = name === 'key' ? 'place' : undefined;
      if (isCredential(name, value)) found.push({name, start: end - value.length, end, form: 'url', hint});
    }
    return found;
  }

  #urlPasswords(text: string): Finding[] {
    if (!this.names.enabled || !text.includes('@')) return [];
    return matchesIn(text, URL_PASSWORD).map(match => findingOf(match, 'password', 1, 'url'));
  }
}
