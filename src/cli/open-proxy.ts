import {isRecord} from '../option-checks';
import type {ProxyOptions} from '../options';
import {HttpCachingProxy} from '../proxy';
import {loadConfig} from './config';
import {CliError, FAILURE, messageOf} from './errors';
import {DEFAULT_DIR, type ProxyFlags} from './flags';

/** A proxy, not yet started, with the options of the config file and the flags on top. */
export async function createProxy({
  config: configFile,
  dir,
  secret = [],
  ...flags
}: ProxyFlags): Promise<HttpCachingProxy> {
  const config = await loadConfig(configFile);
  // The proxy lets HCP_MODE override its option, but a flag is the more deliberate of the two.
  if (flags.mode !== undefined) delete process.env.HCP_MODE;
  const secrets = secretsFromEnvironment(secret);
  const fromFlags = {...flags, secrets, ...(dir === undefined ? {} : {cachePath: dir})};

  // Trying the flags alone first means that any later complaint is about the file.
  const withoutConfig = construct(fromFlags, '');
  if (!config) return withoutConfig;
  const {secrets: own = {}} = config.options;
  const merged = (isRecord(own) ? {...own, ...secrets} : own) as ProxyOptions['secrets'];
  return construct({...config.options, ...fromFlags, secrets: merged}, `${config.file}: `);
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

function construct(
  {cachePath = DEFAULT_DIR, ...options}: Partial<ProxyOptions>,
  errorPrefix: string,
): HttpCachingProxy {
  try {
    return new HttpCachingProxy({cachePath, ...options});
  } catch (error) {
    throw new CliError(errorPrefix + messageOf(error));
  }
}
