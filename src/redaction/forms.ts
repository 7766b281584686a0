import {type Finding, findingOf, matchesIn} from './finding';
import {looksOpaque, randomLength, UUID} from './looks';
import type {Form} from './spellings';
import {vendorTokensIn} from './vendors';

/* Credentials that need no name: vendors' tokens, private keys, and tokens in URLs. */

const SPACE = '(?: |%20|\\+)';
const PEM_KIND = `(?:[A-Z\\d]+${SPACE}){0,2}PRIVATE${SPACE}KEY(?:${SPACE}BLOCK)?-----`;
const PRIVATE_KEY = new RegExp(
  `-----BEGIN${SPACE}${PEM_KIND}((?:[\\w\\s+/=\\\\%:,.&#;]|-(?!----)){40,20000})-----END${SPACE}${PEM_KIND}`,
  'g',
);

const S = String.raw`(?:\\?/|%2[Ff])`;
const path = (source: string): RegExp => new RegExp(source.replaceAll('/', S), 'dg');

/** Paths whose shape says that the last group is a credential, on any host. */
const SECRET_PATHS: [label: string, pattern: RegExp][] = [
  [
    'webhook_token',
    path(String.raw`/(?:services|workflows|triggers)/[TE][A-Z\d]{2,}/(?:[A-Z\d]+/){1,2}([A-Za-z\d]{10,})`),
  ],
  ['webhook_token', path(String.raw`/api(?:/v\d+)?/(?:webhooks|interactions)/\d+/([\w-]{30,})`)],
  ['webhook_token', path(String.raw`/IncomingWebhook/([\w-]{20,}(?:/[\w-]{20,}){0,2})`)],
  ['webhook_token', path(String.raw`/hooks/(?:catch|standard)/\d+/(\w{5,})`)],
  ['webhook_token', path(String.raw`/with/key/([\w-]{20,})`)],
  ['integration_key', path(String.raw`/integration/([a-zA-Z\d]{32})/enqueue`)],
  ['bot_token', path(String.raw`/bot(\d{5,}(?::|%3A)[\w-]{20,})`)],
];

/** On these hosts, a long random step of the path is the account's key. */
const KEY_IN_PATH =
  /(?:\/\/|\\\/)(?:(?:hooks?|webhooks?|rpc)\.[\w.-]+|(?:[\w-]+\.)*(?:infura\.io|alchemy\.com|alchemyapi\.io|quiknode\.pro|chainstack\.com|p2pify\.com|getblock\.(?:io|us)|blastapi\.io|moralis(?:-nodes)?\.(?:io|com)|nodereal\.io|tenderly\.co|chainnodes\.org|drpc\.org|exchangerate-api\.com|hc-ping\.com))(?::\d+)?((?:\\?\/[\w.-]*)+)/dg;

/** A user name with no password, or with one that is only for show. */
const URL_USER = /:\\?\/\\?\/([\w.~%-]{16,})(?::(?:x-oauth-basic|[xX])?)?@/dg;
/** Go's MySQL driver, and Oracle's. */
const OTHER_DSN = /[\w.-]:([^\s:@"'\\]{4,200})@(?:tcp|unix)\(|oracle:\w+:\w+\\?\/([^\s@"'\\]{4,200})@/dg;

const CURL_USER = /curl [^\n]{0,300}?(?:-u|--user) \\?["']?[^\s:]{1,100}:([^\s"'\\]{6,200})/dg;
/** The private members of a JSON Web Key. */
const KEY_MEMBER = /"(?:[dpqk]|d[pq]|qi)\\?"\s*:\s*\\?"([\w-]{22,2000})\\?"/dg;

function formOfPem(lines: string): Form {
  if (/%0A/i.test(lines)) return 'url';
  return lines.includes('\\\\n') ? 'json2' : lines.includes('\\n') ? 'json' : '';
}

function inUrls(text: string): Finding[] {
  const found = SECRET_PATHS.flatMap(([label, pattern]) =>
    matchesIn(text, pattern).map(match =>
      findingOf(match, label, 1, match[1].includes('\\') ? 'json' : 'url'),
    ),
  );
  for (const match of matchesIn(text, KEY_IN_PATH)) {
    for (const {0: step, index} of match[1].matchAll(/[\w-]{20,}/g)) {
      const start = match.indices![1]![0] + index;
      const isKey = UUID.test(step) || (randomLength(step) >= 16 && !step.startsWith('0x'));
      if (isKey) found.push({name: 'path_key', start, end: start + step.length, form: '', hint: 'name'});
    }
  }
  return found;
}

const SLICE = 32 * 1024;
const LONGEST_TOKEN = 2048;

/** A pattern runs out of stack on megabytes. The slices overlap, and of two findings in one place the longer counts. */
function inSlices([from, to]: [number, number]): [number, number][] {
  const slices: [number, number][] = [];
  for (let start = from; start === from || start + LONGEST_TOKEN < to; start += SLICE)
    slices.push([start, Math.min(to, start + SLICE + LONGEST_TOKEN)]);
  return slices;
}

/** `runs` are the text's long runs. */
export function findByForm(text: string, runs: [number, number][]): Finding[] {
  const found: Finding[] = [];
  for (const [from, to] of runs.flatMap(inSlices)) {
    const run = text.slice(from, to);
    const inRun = vendorTokensIn(run).map(({label, start, end}): Finding => ({
      name: label,
      start,
      end,
      form: '',
    }));
    if (/\/|%2F/i.test(run)) inRun.unshift(...inUrls(run));
    for (const one of inRun) found.push({...one, start: from + one.start, end: from + one.end});
  }
  if (runs.length > 0 && text.includes('PRIVATE')) {
    for (const {0: pem, 1: lines, index} of matchesIn(text, PRIVATE_KEY))
      found.push({name: 'private_key', start: index, end: index + pem.length, form: formOfPem(lines)});
  }
  if (text.includes('@')) {
    const users = matchesIn(text, URL_USER).filter(match => looksOpaque(match[1]));
    found.push(...users.map(match => findingOf(match, 'user_token', 1, 'url')));
  }
  if (text.includes('@tcp(') || text.includes('@unix(') || text.includes('oracle:'))
    found.push(
      ...matchesIn(text, OTHER_DSN).map(match => findingOf(match, 'password', match[1] ? 1 : 2, '')),
    );
  if (text.includes('curl ')) {
    const users = matchesIn(text, CURL_USER).filter(match => looksOpaque(match[1]));
    found.push(...users.map(match => findingOf(match, 'password', 1, '')));
  }
  if (runs.length > 0 && text.includes('"kty'))
    found.push(...matchesIn(text, KEY_MEMBER).map(match => findingOf(match, 'jwk', 1, '')));
  for (const one of found) one.isNew = true;
  return found;
}
