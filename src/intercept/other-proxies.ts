import {isLoopback} from '../support/loopback';

/** Those that axios, undici, Node and the `proxy-from-env` package read. */
const VARIABLES = ['http_proxy', 'https_proxy', 'all_proxy']
  .flatMap(name => [name, `npm_config_${name}`])
  .concat('npm_config_proxy')
  .flatMap(name => [name, name.toUpperCase()]);

const DEFAULT_PORTS: Record<string, number> = {'http:': 80, 'https:': 443};

/** Whether one of `variables` names a proxy at this address, which a client may use in place of the backend's. */
export function isNamedAsProxy(variables: NodeJS.ProcessEnv, host: string, port: number): boolean {
  return VARIABLES.some(name => {
    const value = variables[name];
    if (!value) return false;
    const text = value.includes('://') ? value : `http://${value}`;
    if (!URL.canParse(text)) return false;
    const url = new URL(text);
    const named = url.hostname.replace(/^\[|\]$/g, '');
    return (
      Number(url.port || DEFAULT_PORTS[url.protocol] || 1080) === port &&
      (named === host.toLowerCase() || (isLoopback(named) && isLoopback(host)))
    );
  });
}
