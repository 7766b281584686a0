import fs from 'node:fs';
import {isIP} from 'node:net';
import path from 'node:path';
import type {Auth} from './listeners/guard';
import {aListOfGenerated} from './matching/generated/rules';
import type {MatchOptions} from './matching/request-shape';
import {DEFAULT_MAX_BODY_SIZE} from './message/limits';
import type {RequestSummary} from './message/request';
import {type Origin, parseOrigin} from './message/url';
import type {Ttl} from './playback/expiry';
import {type Mode, MODES} from './playback/modes';
import type {Timing} from './playback/replay/replayer';
import type {RedactOptions} from './redaction';
import {compileMatcher, type Matcher} from './rules/matcher';
import type {Rule} from './rules/rule';
import {aMatcher, aRule} from './rules/rule-set';
import {isLoopbackItem, type Loopback} from './support/loopback';
import {
  aBoolean,
  aListOfNames,
  aMapOf,
  anObjectOf,
  aString,
  type Check,
  expecting,
  OptionError,
} from './support/option-checks';
import {type Duration, parseDuration} from './support/units';
import {isProxyUrl, type UpstreamOptions} from './upstream/options';

export interface ProxyOptions {
  /** The folder for snapshots. */
  cachePath: string;
  /** How long a snapshot is fresh. Default: one day. */
  ttl?: Duration | ((request: RequestSummary) => Duration) | undefined;
  /** Default: 0, a free port. */
  port?: number | undefined;
  /** Milliseconds to wait for a silent backend. Default: 0, no limit. */
  timeout?: number | undefined;
  /** Print misses, errors and warnings on stderr. Default: true. */
  logError?: boolean | undefined;
  /** Default: `'auto'`. The HCP_MODE variable overrides it. */
  mode?: Mode | undefined;
  /** The address to listen on. Default: `'127.0.0.1'`. */
  host?: string | undefined;
  /** Who may use the proxy. */
  auth?: Auth | undefined;
  /** Listen beyond loopback without `auth`. */
  allowRemote?: boolean | undefined;
  /** An origin for which the proxy also acts as a reverse proxy. */
  target?: string | undefined;
  /** What counts, and what does not, when a request is compared with a snapshot. */
  match?: MatchOptions | undefined;
  /** The requests that are exact in the top folder too; `true` for all. `false` caches repeats, in scopes too. */
  sequence?: boolean | Matcher | undefined;
  /** Values to keep out of snapshots, by name. An unset one is skipped. */
  secrets?: Record<string, string | undefined> | undefined;
  /** More names to redact, or `false` to redact nothing but `secrets`. */
  redact?: RedactOptions | false | undefined;
  /** `'recorded'` replays at the pace of the recording; `'no-waits'` makes Retry-After 0. Default: `'instant'`. */
  timing?: Timing | undefined;
  /** `indented` stores a JSON answer as JSON, with a line for each field. Other HAR readers do not see such a body. */
  jsonBodies?: 'text' | 'indented' | undefined;
  /** `ignore`: JSON paths and header names of responses whose changes are no drift. */
  drift?: {ignore?: string[] | undefined} | undefined;
  /** Serve a page about the traffic and the snapshots at `inspectorUrl`. */
  inspector?: boolean | undefined;
  /** As if each were given to `use()`. */
  rules?: Rule[] | undefined;
  upstream?: UpstreamOptions | undefined;
  /** Your own certificate authority, as PEM. */
  ca?: {cert: string | Buffer; key: string | Buffer} | undefined;
  /** The folder for the generated authority. Default: the user's state folder. */
  caPath?: string | undefined;
  /** Make `env` and `intercept()` route localhost traffic too: all, or such as `['localhost:4566']`. Default: false. */
  loopback?: Loopback | undefined;
  /** The most bytes that a request or a response may have to be recorded. Default: 2 GiB. */
  maxBodySize?: number | undefined;
}

/** The options, checked and with their defaults. */
export interface Settings {
  cachePath: string;
  ttl: Ttl;
  port: number;
  timeout: number;
  logError: boolean;
  mode: Mode;
  host: string;
  auth?: Auth;
  target?: Origin;
  match: MatchOptions;
  sequence?: false | ((request: RequestSummary) => boolean);
  secrets: Record<string, string | undefined>;
  redact: RedactOptions | false;
  timing: Timing;
  jsonBodies: 'text' | 'indented';
  drift: {ignore?: string[]};
  upstream: UpstreamOptions;
  ca?: {cert: string; key: string};
  caPath?: string;
  loopback: Loopback;
  inspector: boolean;
  maxBodySize: number;
}

const DURATION = "milliseconds (0 or more), Infinity, or text such as '7d'";
const isPem = (value: unknown): boolean =>
  (typeof value === 'string' || Buffer.isBuffer(value)) && value.includes('-----BEGIN ');
const isWithin = (value: unknown, max: number): boolean =>
  typeof value === 'number' && value >= 0 && value <= max;

const aPem = expecting("PEM text (the file's content, not its path)", isPem);
const aMode = expecting(`one of ${MODES.join(', ')}`, value => MODES.includes(value as Mode));

const aRedaction = anObjectOf({
  headers: aListOfNames,
  query: aListOfNames,
  body: aListOfNames,
  keep: aListOfNames,
} satisfies Record<keyof RedactOptions, Check>);

const aSecret: Check = (value, name) => {
  if (!/^secrets\.[a-z\d]+([_.-][a-z\d]+){0,15}$/i.test(name)) {
    throw new OptionError(
      'Each name in option "secrets" must be letters and digits, joined by "_", as in API_KEY.',
    );
  }
  expecting('a string', () => value === undefined || typeof value === 'string')(value, name);
};

const checkOptions = anObjectOf(
  {
    cachePath: aString,
    ttl: expecting(
      `${DURATION}, or a function that returns one`,
      value => typeof value === 'function' || parseDuration(value) !== undefined,
    ),
    port: expecting(
      'a whole number from 0 to 65535',
      value => Number.isInteger(value) && isWithin(value, 65535),
    ),
    timeout: expecting('a number of milliseconds, or 0 for no limit', value => isWithin(value, Infinity)),
    logError: aBoolean,
    mode: aMode,
    host: aString,
    auth: expecting(
      "'user:password' or a function",
      value => typeof value === 'function' || (typeof value === 'string' && value.includes(':')),
    ),
    allowRemote: aBoolean,
    target: expecting(
      "an origin without a path, such as 'https://api.example.com'",
      value => typeof value === 'string' && /^https?:\/\/[^/\\?#@]+\/?$/i.test(value) && URL.canParse(value),
    ),
    match: anObjectOf({
      headers: aListOfNames,
      ignoreQuery: aListOfNames,
      ignoreBody: aListOfNames,
      ignorePort: aBoolean,
      generated: aListOfGenerated,
      normalize: expecting('a function', value => typeof value === 'function'),
    } satisfies Record<keyof MatchOptions, Check>),
    sequence: (value, name) => typeof value === 'boolean' || aMatcher(value, name),
    secrets: aMapOf(aSecret),
    redact: (value, name) => value === false || aRedaction(value, name),
    jsonBodies: expecting("'text' or 'indented'", value => value === 'text' || value === 'indented'),
    timing: expecting(
      "'instant', 'no-waits' or 'recorded'",
      value => value === 'instant' || value === 'no-waits' || value === 'recorded',
    ),
    drift: anObjectOf({ignore: aListOfNames}),
    rules: (value, name) => {
      expecting('a list of rules', Array.isArray)(value, name);
      (value as unknown[]).forEach((rule, i) => aRule(rule, `${name}[${i}]`));
    },
    upstream: anObjectOf({
      ca: (value, name) => [value].flat().forEach(item => aPem(item, name)),
      insecure: aBoolean,
      cert: aPem,
      key: aPem,
      proxy: expecting(
        'an http:, https: or socks5: URL, or a function',
        value => typeof value === 'function' || isProxyUrl(value),
      ),
      localAddress: expecting(
        'an IP address or a function',
        value => typeof value === 'function' || isIP(value as string) > 0,
      ),
      hosts: aMapOf(
        expecting(
          "an address, such as '127.0.0.1' or '127.0.0.1:8443'",
          value => typeof value === 'string' && /^[\w.:[\]-]+$/.test(value),
        ),
      ),
    } satisfies Record<keyof UpstreamOptions, Check>),
    ca: anObjectOf({cert: aPem, key: aPem}, ['cert', 'key']),
    caPath: aString,
    loopback: expecting(
      "true, false or a list of loopback hosts, such as ['localhost:4566']",
      value => typeof value === 'boolean' || (Array.isArray(value) && value.every(isLoopbackItem)),
    ),
    inspector: aBoolean,
    maxBodySize: expecting(
      'a number of bytes above 0, or Infinity',
      value => typeof value === 'number' && value > 0,
    ),
  } satisfies Record<keyof ProxyOptions, Check>,
  ['cachePath'],
);

export function resolveOptions(options: ProxyOptions): Settings {
  if (typeof options !== 'object') throw new OptionError('Required option missing: "cachePath"');
  checkOptions(options ?? {}, '');
  const modeOverride = process.env.HCP_MODE || undefined;
  if (modeOverride && !MODES.includes(modeOverride as Mode))
    throw new OptionError(`The variable HCP_MODE must be one of ${MODES.join(', ')}, or unset.`);

  const cachePath = path.resolve(options.cachePath);
  if (fs.existsSync(cachePath) && !fs.statSync(cachePath).isDirectory())
    throw new OptionError(`Option "cachePath" must be a folder, but ${cachePath} is a file.`);
  const caPath = options.caPath && path.resolve(options.caPath);
  if (caPath && (caPath + path.sep).startsWith(cachePath + path.sep)) {
    throw new OptionError(
      'Option "caPath" must lie outside "cachePath", or its private key would be committed.',
    );
  }
  const {timeout = 0, sequence, host = '127.0.0.1', auth, upstream = {}, loopback = false} = options;
  if (!/^(localhost|127(\.\d+){3}|::1)$/i.test(host) && !auth && !options.allowRemote) {
    throw new OptionError(
      'Option "host" opens the proxy to other machines. Set "auth" too, or "allowRemote" (--allow-remote).',
    );
  }
  if (!upstream.cert !== !upstream.key)
    throw new OptionError('Options "upstream.cert" and "upstream.key" go together.');
  return {
    cachePath,
    caPath,
    ttl: resolveTtl(options.ttl),
    port: options.port ?? 0,
    // Node fires a longer timer at once.
    timeout: timeout < 2 ** 31 ? timeout : 0,
    logError: options.logError ?? true,
    mode: (modeOverride as Mode | undefined) ?? options.mode ?? 'auto',
    host,
    auth,
    target: options.target === undefined ? undefined : parseOrigin(options.target),
    match: options.match ?? {},
    sequence:
      sequence === false
        ? false
        : sequence
          ? compileMatcher(sequence === true ? () => true : sequence)
          : undefined,
    secrets: options.secrets ?? {},
    redact: options.redact ?? {},
    timing: options.timing ?? 'instant',
    jsonBodies: options.jsonBodies ?? 'text',
    drift: options.drift ?? {},
    upstream,
    ca: options.ca && {cert: options.ca.cert.toString(), key: options.ca.key.toString()},
    loopback: Array.isArray(loopback) && loopback.length === 0 ? false : loopback,
    inspector: options.inspector ?? false,
    maxBodySize: options.maxBodySize ?? DEFAULT_MAX_BODY_SIZE,
  };
}

function resolveTtl(ttl: ProxyOptions['ttl'] = '1d'): Settings['ttl'] {
  if (typeof ttl !== 'function') return parseDuration(ttl)!;
  return request => {
    const milliseconds = parseDuration(ttl(request));
    if (milliseconds === undefined) throw new OptionError(`The "ttl" function must return ${DURATION}.`);
    return milliseconds;
  };
}
