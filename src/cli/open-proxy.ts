import {isRecord} from '../option-checks';
import {type Mode, type ProxyOptions, resolveOptions} from '../options';
import {HttpCachingProxy} from '../proxy';
import {Library} from '../snapshots/library';
import {Redactor} from '../snapshots/redaction/redactor';
import {loadConfig} from './config';
import {CliError, FAILURE, messageOf} from './errors';
import {DEFAULT_DIR, type ProxyFlags} from './flags';
import {tell} from './output';

/** A proxy, not yet started. */
export const createProxy = (flags: ProxyFlags): Promise<HttpCachingProxy> =>
  withOptions(flags, options => new HttpCachingProxy(options));

/** The snapshot folder, for the commands that work on it without a proxy. */
export function openLibrary(flags: ProxyFlags, mode: Mode = 'auto'): Promise<Library> {
  return withOptions(flags, options => {
    const settings = {...resolveOptions(options), mode};
    return new Library(settings, new Redactor(settings.secrets, settings.redact), {warn: tell, drift() {}});
  });
}

/** Makes something from the options of the config file, with the flags on top. */
async function withOptions<T>(
  {config: configFile, dir, secret = [], ignore = [], ...flags}: ProxyFlags,
  make: (options: ProxyOptions) => T,
): Promise<T> {
  const config = await loadConfig(configFile);
  // The proxy lets HCP_MODE override its option, but a flag is the more deliberate of the two.
  if (flags.mode !== undefined) delete process.env.HCP_MODE;
  const secrets = secretsFromEnvironment(secret);
  const fromFlags = {...flags, secrets, drift: {ignore}, ...(dir === undefined ? {} : {cachePath: dir})};

  // Trying the flags alone first means that any later complaint is about the file.
  const withoutConfig = construct(make, fromFlags, '');
  if (!config) return withoutConfig;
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

export async function startProxy(flags: ProxyFlags): Promise<HttpCachingProxy> {
  const proxy = await createProxy(flags);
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
