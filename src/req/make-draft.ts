import {METHODS} from 'node:http';
import {EMPTY} from '../message/body';
import {encode} from '../message/codings';
import {endToEnd, HEADER_TEXT, HeaderList} from '../message/headers';
import {readWhole} from '../message/spool';
import {isToken} from '../message/token';
import {basicAuthorization, percentDecode, percentEncode, splitQuery, splitUrl} from '../message/url';
import {lazyModule} from '../support/lazy';
import {applyBody, hasOwnBody, typeOfExtension} from './body';
import type * as ChromeCookiesModule from './chrome-cookies';
import {fillIn, leaveOutUnfilled, secretsFor} from './credentials';
import type {Draft} from './draft';
import {Failure, notice} from './failure';
import {type CommandLine, familyOf, type Flags} from './flags';
import {HarSource} from './har-source';
import {type Param, parseParam, withPairs} from './params';
import {Profiles} from './profiles';
import {expandShorthand} from './shorthand';
import {userAgent} from './user-agents';

const chromeCookiesModule = lazyModule<typeof ChromeCookiesModule>(`${__dirname}/chrome-cookies`);

const withQuery = (url: string, pairs: {name: string; value: string}[]): string =>
  pairs.length === 0 ? url : `${splitQuery(url)[0]}?${withPairs(splitQuery(url)[1], pairs)}`;

async function fromHar(spec: string): Promise<Draft> {
  const {method, url, headers, body} = await (await HarSource.open(spec)).request();
  const draft: Draft = {method, url, headers, body, isReplay: true, secrets: {}};
  draft.secrets = await secretsFor(draft);
  await fillIn(draft, draft.secrets);
  // An edit or a secret may have brought in what no request line can hold.
  draft.url = draft.url.replace(/[^!-~\x80-\xff]+/gu, percentEncode);
  return draft;
}

function fromUrl(target: string, flags: Flags): Draft {
  const [, name, rest] = /^([\w.-]+)((?:\/(?!\/)|\?).*)?$/s.exec(target) ?? [];
  const profile = name ? new Profiles().get(name) : undefined;
  if (!profile && METHODS.includes(target.toUpperCase()) && target !== target.toUpperCase())
    throw new Failure(`give a URL after the method; for a host of that name, write //${target}`);
  const whole = expandShorthand(
    profile ? profile.host.replace(/\/$/, '') + (rest ?? '') : target,
    familyOf(flags) ?? profile?.family,
  );
  const {origin, path, userinfo} = splitUrl(whole);
  const headers = new HeaderList(flags['no-ua'] ? [] : ['User-Agent', userAgent(undefined)]);
  for (const [header, value] of Object.entries(profile?.headers ?? {}))
    headers.set(header, Buffer.from(value).toString('latin1'));
  if (userinfo)
    headers.set(
      'Authorization',
      userinfo.includes(':') ? basicAuthorization(userinfo) : `Bearer ${percentDecode(userinfo)}`,
    );
  const own = new URLSearchParams(splitQuery(path)[1]);
  const defaults = Object.entries(profile?.query ?? {})
    .filter(([key]) => !own.has(key))
    .map(([key, value]) => ({name: key, value}));
  return {
    method: '',
    url: withQuery(origin.href + path, defaults),
    headers,
    body: EMPTY,
    isReplay: false,
    profile,
    secrets: {},
  };
}

function typeFrom(flags: Flags): string | undefined {
  const named = flags.type && (flags.type.includes('/') ? flags.type : typeOfExtension(flags.type));
  if (flags.type && !named)
    throw new Failure(`--type: no media type is known for "${flags.type}"; give Content-Type:TYPE instead`);
  if (flags.json) return 'application/json';
  return flags.txt ? 'text/plain; charset=utf-8' : flags.bin ? 'application/octet-stream' : named;
}

/** Any word in upper case will do, and a known method in lower case, unless it names a profile. */
function startsWithMethod([first = '', next]: string[]): boolean {
  if (METHODS.includes(first)) return true;
  if (next === undefined) return false;
  const isField = /^[^/?]*=/.test(next);
  return (
    /^[A-Z][A-Z-]*$/.test(first) ||
    (METHODS.includes(first.toUpperCase()) && !isField && !new Profiles().get(first))
  );
}

export async function draftOf(commandLine: CommandLine): Promise<Draft> {
  const {flags} = commandLine;
  const words = [...commandLine.words];
  const method = startsWithMethod(words) ? words.shift()!.toUpperCase() : undefined;
  const [target, ...rest] = words;
  if (!target) throw new Failure('give a URL; see req --help');
  if (flags.host !== undefined)
    throw new Failure('--host is for req profile edit; for a request, give Host:NAME');
  if (flags.charset !== undefined && !isToken(flags.charset))
    throw new Failure('--charset takes a name, such as latin1');
  const params = rest.map(parseParam);
  const draft = target.startsWith('har:')
    ? await fromHar(target.slice('har:'.length))
    : fromUrl(target, flags);
  const {headers} = draft;
  const originalBody = draft.body;
  draft.method = method ?? draft.method;
  if (draft.method === 'CONNECT')
    throw new Failure('req opens no tunnel with CONNECT; to use a proxy, set HTTPS_PROXY');
  if (flags.secure) draft.url = draft.url.replace(/^http:/, 'https:');
  draft.url = withQuery(
    draft.url,
    params.flatMap(param => (param.kind === 'query' ? [param] : [])),
  );

  const type = typeFrom(flags);
  if (type) headers.set('Content-Type', type);
  if (flags.json) headers.set('Accept', 'application/json');
  if (flags.ua) headers.set('User-Agent', userAgent(flags.ua));
  if (flags['no-ua']) headers.delete('user-agent');
  if (flags.gzip || draft.profile?.gzip) headers.set('Accept-Encoding', 'gzip');
  if (flags.continue) headers.set('Expect', '100-continue');
  if (flags['chrome-cookies']) {
    const cookies = chromeCookiesModule().chromeCookies(draft.url);
    if (cookies) headers.set('Cookie', cookies);
  }
  // A replayed Content-Encoding belongs to the replayed body.
  if (hasOwnBody(params, commandLine)) headers.delete('content-encoding');
  // `Header:` with no value keeps that header from being sent.
  const given = params.flatMap(param => (param.kind === 'header' ? [param] : []));
  for (const {name} of given) headers.delete(name);
  for (const {name, value} of given) if (value) headers.append(name, value);
  const setDefault = (name: string, value: string): void => {
    if (!headers.has(name) && !given.some(param => param.name.toLowerCase() === name.toLowerCase()))
      headers.set(name, value);
  };

  const guessedType = await applyBody(draft, params, commandLine, draft.profile);
  if (guessedType) setDefault('Content-Type', guessedType);
  if (guessedType === 'application/json' && !draft.isReplay) setDefault('Accept', 'application/json, */*');
  draft.method ||= draft.body === originalBody ? 'GET' : 'POST';
  if (draft.isReplay) await leaveOutUnfilled(draft);
  await frame(draft, flags, given);
  return draft;
}

/** The last touches to the body and the headers that describe it, after which the head is what will be sent. */
async function frame(draft: Draft, flags: Flags, given: (Param & {value: string})[]): Promise<void> {
  const headers = endToEnd(draft.headers);
  if (flags.charset) {
    const type = (headers.get('content-type') ?? 'text/plain').replace(/;\s*charset=[^;]*/i, '');
    headers.set('Content-Type', `${type}; charset=${flags.charset}`);
  }
  if (flags['gzip-req'] && draft.body.length > 0) {
    draft.body = await readWhole(encode(draft.body, ['gzip']));
    headers.set('Content-Encoding', [...headers.getAll('content-encoding'), 'gzip'].join(', '));
  }
  const isChunked = given.some(({name, value}) => /^transfer-encoding:chunked$/i.test(`${name}:${value}`));
  if (isChunked) headers.delete('content-length').set('Transfer-Encoding', 'chunked');
  else if (draft.body.length > 0 || headers.has('content-length') || /^(POST|PUT|PATCH)$/.test(draft.method))
    headers.set('Content-Length', draft.body.length);

  for (const [name, value] of headers) {
    if (!HEADER_TEXT.test(value))
      throw new Failure(`the header ${name} has a line break or another character that no header may hold`);
  }
  if (headers.getAll('host').length > 1) throw new Failure('a request can have only one Host header');
  for (const {name, value} of given) {
    if (value && draft.headers.has(name) && !headers.has(name))
      notice(`left out ${name}, as req manages the connection and the body's framing itself`);
  }
  draft.headers = headers;
}
