import net from 'node:net';

/** Which loopback addresses the proxy takes: all, none, or each `host` or `host:port` of a list. */
export type Loopback = boolean | string[];

const ITEM = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::([1-9]\d{0,4}))?$/i;
/** A server that listens on one of these is commonly reached through another. */
const LOCALHOST = ['localhost', '127.0.0.1', '::1', '0.0.0.0', '::'];

let loopbackAddresses: net.BlockList | undefined;

export function isLoopback(host: string): boolean {
  if (net.isIPv4(host)) return host.startsWith('127.') || host === '0.0.0.0';
  if (!host.includes(':') || !net.isIPv6(host)) return /(^|\.)localhost\.?$/i.test(host);
  if (!loopbackAddresses) {
    loopbackAddresses = new net.BlockList();
    loopbackAddresses.addSubnet('::', 127, 'ipv6');
    loopbackAddresses.addSubnet('::ffff:127.0.0.0', 104, 'ipv6');
  }
  return loopbackAddresses.check(host, 'ipv6');
}

function nameOf(host: string): string {
  const name = host.toLowerCase().replace(/\.$/, '');
  return LOCALHOST.includes(name) ? 'localhost' : name;
}

export function isLoopbackItem(item: unknown): boolean {
  const [, address, name = address, port = 1] = (typeof item === 'string' && ITEM.exec(item)) || [];
  return name !== undefined && isLoopback(name) && Number(port) < 65536;
}

/** Whether `loopback` keeps this address from being recorded. A listed name stands for its sub-domains too. */
export function isLeftOut(loopback: Loopback, host: string, port: number): boolean {
  if (loopback === true || !isLoopback(host)) return false;
  const asked = `.${nameOf(host)}`;
  return !(loopback || []).some(item => {
    const [, address, name = address, onlyPort = port] = ITEM.exec(item)!;
    return Number(onlyPort) === port && asked.endsWith(`.${nameOf(name)}`);
  });
}
