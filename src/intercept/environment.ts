import path from 'node:path';
import type {Loopback} from '../support/loopback';
import {TRUST_STORE_PASSWORD} from './java-trust-store';
import {destinationOf, hostOf} from './routes';
import {writeTrustFiles} from './trust-files';

export interface EnvironmentOptions {
  proxyUrl: string;
  ca: {cert: string; path: string; spki: string};
  loopback: Loopback;
}

// Not every client reads a range, hence 127.0.0.1 as well.
const LOOPBACK_HOSTS = 'localhost,.localhost,127.0.0.1,127.0.0.0/8,::1,0.0.0.0';
const JAVA_LOOPBACK_HOSTS = 'localhost|*.localhost|127.*|[::1]|0.0.0.0';

/** The variable's present value with `options` at its end, once. */
function appendTo(variable: string, options: string): string {
  return `${(process.env[variable] ?? '').replace(options, '').trim()} ${options}`.trim();
}

const PRELOAD = path.join(__dirname, 'preload.js');

/** For NODE_OPTIONS. */
export const requireOption = (file: string): string => `--require "${file.replace(/["\\]/g, '\\$&')}"`;

function javaOptions({proxyUrl, loopback}: EnvironmentOptions, trustStore: string): string {
  const proxy = destinationOf(new URL(proxyUrl));
  const properties = {
    'http.proxyHost': hostOf(proxy),
    'http.proxyPort': proxy.port,
    'https.proxyHost': hostOf(proxy),
    'https.proxyPort': proxy.port,
    'http.nonProxyHosts': loopback ? '' : JAVA_LOOPBACK_HOSTS,
    'javax.net.ssl.trustStore': /[\s']/.test(trustStore) ? `"${trustStore}"` : trustStore,
    'javax.net.ssl.trustStoreType': 'JKS',
    'javax.net.ssl.trustStorePassword': TRUST_STORE_PASSWORD,
  };
  return Object.entries(properties)
    .map(([name, value]) => `-D${name}=${value}`)
    .join(' ');
}

/** The variables to add to a child's environment so that it uses the proxy and trusts its CA. */
export function proxyEnvironment(options: EnvironmentOptions): Record<string, string> {
  const {proxyUrl, ca, loopback} = options;
  // No variable can say "all but these", so with a list the proxy gets all of loopback, and passes the rest on.
  const bypassed = loopback ? '' : LOOPBACK_HOSTS;
  const trust = writeTrustFiles(ca);
  return {
    HTTP_PROXY: proxyUrl,
    http_proxy: proxyUrl,
    HTTPS_PROXY: proxyUrl,
    https_proxy: proxyUrl,
    NO_PROXY: bypassed,
    no_proxy: bypassed,
    ...trust.variables,
    JAVA_TOOL_OPTIONS: appendTo('JAVA_TOOL_OPTIONS', javaOptions(options, trust.javaStore)),
    NODE_OPTIONS: appendTo('NODE_OPTIONS', requireOption(PRELOAD)),
    // Bun takes quotes only around the whole option.
    BUN_OPTIONS: appendTo('BUN_OPTIONS', `"--preload=${PRELOAD.replaceAll(path.sep, '/')}"`),
    HCP_PROXY_URL: proxyUrl,
    HCP_PROXY_CA: path.resolve(ca.path),
    HCP_PROXY_LOOPBACK: Array.isArray(loopback) ? loopback.join() : loopback ? '1' : '0',
  };
}
