import net from 'node:net';
import {splitUrl} from '../message/url';

const variable = (name: string): string | undefined =>
  process.env[name] || process.env[name.toUpperCase()] || undefined;

/** The items of NO_PROXY. */
export const exemptions = (): string[] =>
  (variable('no_proxy') ?? '')
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);

/** As curl reads NO_PROXY: `*`, a domain with its sub-domains, an address or a range; each may have a port. */
export function isExempt(hostname: string, port: number): boolean {
  return exemptions().some(item => {
    const [, network, bits] = /^(.+)\/(\d+)$/.exec(item) ?? [];
    const version = net.isIP(hostname);
    if (network) {
      if (version === 0 || net.isIP(network) !== version || Number(bits) > (version === 4 ? 32 : 128))
        return false;
      const [range, family] = [new net.BlockList(), version === 4 ? 'ipv4' : 'ipv6'] as const;
      range.addSubnet(network, Number(bits), family);
      return range.check(hostname, family);
    }
    const [, name, onlyPort] = net.isIPv6(item) ? [item, item] : /^\*?\.?\[?(.*?)\]?(?::(\d+))?$/.exec(item)!;
    return (
      (name === '' || hostname === name || hostname.endsWith(`.${name}`)) &&
      (!onlyPort || Number(onlyPort) === port)
    );
  });
}

/** The proxy that the environment names for a URL, if any. */
export function proxyFromEnvironment({url}: {url: string}): string | undefined {
  const {secure, hostname, port} = splitUrl(url).origin;
  const proxy = variable(secure ? 'https_proxy' : 'http_proxy') ?? variable('all_proxy');
  if (!proxy || isExempt(hostname, port)) return undefined;
  return proxy.includes('://') ? proxy : `http://${proxy}`;
}
