import type {ProxyOptions} from '../options';
import {HttpCachingProxy} from '../proxy';
import {loadConfig} from './config';
import {CliError, FAILURE, messageOf} from './errors';
import {DEFAULT_DIR, type ProxyFlags} from './flags';

/** A proxy, not yet started, with the options of the config file and the flags on top. */
export async function createProxy({
  config: configFile,
  dir,
  ...flags
}: ProxyFlags): Promise<HttpCachingProxy> {
  const config = await loadConfig(configFile);
  // The proxy lets HCP_MODE override its option, but a flag is the more deliberate of the two.
  if (flags.mode !== undefined) delete process.env.HCP_MODE;
  const fromFlags = dir === undefined ? flags : {...flags, cachePath: dir};

  // Trying the flags alone first means that any later complaint is about the file.
  const withoutConfig = construct(fromFlags, '');
  return config ? construct({...config.options, ...fromFlags}, `${config.file}: `) : withoutConfig;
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
