import type {IncomingMessage} from 'node:http';
import {type ProxyOptions, resolveOptions, type Settings} from '../options';
import type {Mode} from '../playback/modes';
import type {HttpCachingProxy} from '../proxy';
import {defaultMode, RunnerProxy} from '../runners/harness';
import {kindOf} from '../support/errors';
import {isRecord} from '../support/option-checks';
import {proxyFromEnvironment} from '../upstream/proxy-variables';
import {newRedactor, wireFolder} from '../wiring';
import {DEFAULT_DIR, loadConfig} from './config';
import {CliError, FAILURE, messageOf} from './errors';
import type {ProxyFlags} from './flags';
import {warnOfExemptHosts} from './no-proxy-warning';
import {maskOutputWith, tell} from './output';
import {useRuleFlags} from './rule-flags';

export class CommandProxy extends RunnerProxy {
  /** A request came upon a snapshot that cannot be used. */
  hasMetDamage = false;

  override logError(request: IncomingMessage, error: Error): void {
    this.hasMetDamage ||= kindOf(error) === 'snapshot';
    super.logError(request, error);
  }

  watchExemptHosts(): void {
    warnOfExemptHosts(this, message => this.warn(message));
  }
}

/** A proxy, not yet started. `chain` sends its traffic through the proxy that the environment names. */
export async function createProxy(
  allFlags: ProxyFlags,
  {chain = false, watch = false, isForTests = false} = {},
): Promise<CommandProxy> {
  const {rule, block, passthrough, cors, stripCache, delay, throttle, ...flags} = allFlags;
  const proxy = await withOptions(flags, options => {
    const {upstream = {}} = options;
    const chained =
      chain && typeof upstream === 'object' && upstream !== null
        ? {...upstream, proxy: upstream.proxy ?? proxyFromEnvironment}
        : upstream;
    const mode = options.mode ?? (isForTests ? defaultMode() : undefined);
    return new CommandProxy({...options, mode, upstream: chained});
  });
  if (chain) proxy.watchExemptHosts();
  await useRuleFlags(proxy, {rule, block, passthrough, cors, stripCache, delay, throttle}, watch);
  return proxy;
}

/** The snapshot folder, for the commands that work on it without a proxy. */
export function openFolder(
  flags: ProxyFlags,
  mode: Mode = 'auto',
): Promise<ReturnType<typeof wireFolder> & {settings: Settings; isTtlGiven: boolean}> {
  return withOptions(flags, options => {
    const settings = {...resolveOptions(options), mode};
    const redactor = newRedactor(settings);
    maskOutputWith(redactor.maskMessage);
    return {
      settings,
      isTtlGiven: options.ttl !== undefined,
      ...wireFolder(settings, redactor, tell),
    };
  });
}

/** Makes something from the options of the config file, with the flags on top. */
async function withOptions<T>(
  {config: configFile, dir, secret = [], ignore = [], loopbackHost, ...flags}: ProxyFlags,
  make: (options: ProxyOptions) => T,
): Promise<T> {
  const config = await loadConfig(configFile);
  // The proxy lets HCP_MODE override its option, but a flag is the more deliberate of the two.
  if (flags.mode !== undefined) delete process.env.HCP_MODE;
  if (loopbackHost) flags.loopback = loopbackHost;
  const secrets = secretsFromEnvironment(secret);
  const fromFlags = {...flags, secrets, drift: {ignore}, ...(dir === undefined ? {} : {cachePath: dir})};

  if (!config) return construct(make, fromFlags, '');
  // Trying the flags alone first means that any later complaint is about the file, which may give the `auth`.
  construct(resolveOptions, {...fromFlags, allowRemote: true}, '');
  const {secrets: own = {}, drift: ownDrift = {}} = config.options;
  const ownIgnore = isRecord(ownDrift) ? (ownDrift.ignore ?? []) : undefined;
  const drift = (
    Array.isArray(ownIgnore) ? {...(ownDrift as object), ignore: [...ownIgnore, ...ignore]} : ownDrift
  ) as ProxyOptions['drift'];
  const merged = (isRecord(own) ? {...own, ...secrets} : own) as ProxyOptions['secrets'];
  return construct(make, {...config.options, ...fromFlags, secrets: merged, drift}, `${config.file}: `);
}

function secretsFromEnvironment(names: string[]): Record<string, string> {
  return Object.fromEntries(
    names.map(name => {
      const value = process.env[name];
      // The argument is not repeated, as it may be the secret itself.
      if (value === undefined)
        throw new CliError(
          '--secret takes the name of a variable that is set, as in --secret API_KEY; a dummy value will do for a replay',
        );
      return [name, value];
    }),
  );
}

export async function listen<Proxy extends HttpCachingProxy>(proxy: Proxy): Promise<Proxy> {
  try {
    await proxy.start();
  } catch (error) {
    throw new CliError(messageOf(error), FAILURE);
  }
  return proxy;
}

/** Reads a part of the proxy that makes or loads the CA on first use, which can fail. */
export function withCertificate<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new CliError(`cannot use the CA: ${messageOf(error)}`, FAILURE);
  }
}

function construct<T>(
  make: (options: ProxyOptions) => T,
  {cachePath = DEFAULT_DIR, ...options}: Partial<ProxyOptions>,
  errorPrefix: string,
): T {
  try {
    return make({cachePath, ...options});
  } catch (error) {
    throw new CliError(errorPrefix + messageOf(error));
  }
}
