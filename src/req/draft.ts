import {EMPTY, type WholeBody} from '../message/body';
import {encode} from '../message/codings';
import {HeaderList} from '../message/headers';
import {encodeText, isKnownCharset} from '../message/media-type';
import {readWhole} from '../message/spool';
import {basicAuthorization, percentDecode, splitQuery, splitUrl} from '../message/url';
import {applyBody, typeOfExtension} from './body';
import {fillIn, leaveOutUnfilled, secretsFor} from './credentials';
import {Failure} from './failure';
import type {CommandLine, Flags} from './flags';
import {HarSource} from './har-source';
import {parseParam, withPairs} from './params';
import {type Profile, Profiles} from './profiles';
import {expandShorthand} from './shorthand';
import {userAgent} from './user-agents';

/** The request that a command line describes. */
export interface Draft {
  /** Empty until it is known. */
  method: string;
  url: string;
  headers: HeaderList;
  body: WholeBody;
  isReplay: boolean;
  profile?: Profile;
  secrets: Record<string, string>;
}

const withQuery = (url: string, pairs: {name: string; value: string}[]): string =>
  pairs.length === 0 ? url : `${splitQuery(url)[0]}?${withPairs(splitQuery(url)[1], pairs)}`;

async function fromHar(spec: string): Promise<Draft> {
  const {method, url, headers, body} = await (await HarSource.open(spec)).request();
  const draft: Draft = {method, url, headers, body, isReplay: true, secrets: {}};
  draft.secrets = await secretsFor(draft);
  await fillIn(draft, draft.secrets);
  return draft;
}

function fromUrl(target: string, flags: Flags): Draft {
  const [, name, rest] = /^([\w.-]+)((?:\/(?!\/)|\?).*)?$/s.exec(target) ?? [];
  const profile = name ? new Profiles().get(name) : undefined;
  const whole = expandShorthand(profile ? profile.host.replace(/\/$/, '') + (rest ?? '') : target);
  const {origin, path, userinfo} = splitUrl(whole.split('#', 1)[0].replace(/[^!-~]+/gu, encodeURIComponent));
  const headers = new HeaderList(flags['no-ua'] ? [] : ['User-Agent', userAgent(undefined)]);
  for (const [header, value] of Object.entries(profile?.headers ?? {}))
    headers.set(header, Buffer.from(`${value}`).toString('latin1'));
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

export async function draftOf(commandLine: CommandLine): Promise<Draft> {
  const {flags} = commandLine;
  const words = [...commandLine.words];
  const method = words.length > 1 && /^[A-Z][A-Z-]*$/.test(words[0]) ? words.shift() : undefined;
  const [target, ...rest] = words;
  if (!target) throw new Failure('give a URL; see req --help');
  const params = rest.map(parseParam);
  const draft = target.startsWith('har:')
    ? await fromHar(target.slice('har:'.length))
    : fromUrl(target, flags);
  const {headers} = draft;
  const originalBody = draft.body;
  draft.method = method ?? draft.method;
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
    const cookies = (require('./chrome-cookies') as typeof import('./chrome-cookies')).chromeCookies(
      draft.url,
    );
    if (cookies) headers.set('Cookie', cookies);
  }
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
  if (draft.isReplay) leaveOutUnfilled(draft);
  if (flags.charset) {
    headers.set(
      'Content-Type',
      `${(headers.get('content-type') ?? 'text/plain').replace(/;\s*charset=[^;]*/i, '')}; charset=${flags.charset}`,
    );
    // Files and stdin are in whatever encoding they are in; what was typed is converted.
    const isTyped = commandLine.raw !== undefined || params.some(param => param.kind === 'field');
    if (isTyped && isKnownCharset(flags.charset))
      draft.body = encodeText((draft.body as Buffer).toString(), flags.charset);
  }
  if (flags['gzip-req'] && draft.body.length > 0) {
    draft.body = await readWhole(encode(draft.body, ['gzip']));
    headers.set('Content-Encoding', 'gzip');
  }
  if (draft.body.length > 0 || headers.has('content-length') || /^(POST|PUT|PATCH)$/.test(draft.method))
    headers.set('Content-Length', draft.body.length);
  return draft;
}
