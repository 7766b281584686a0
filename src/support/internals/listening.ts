import net from 'node:net';
import {missingFromNode} from './missing';

/** Gives a server a free port at once. `listen` first looks its host up, even if that is an address. */
export function listenNow(server: net.Server, address: string): net.AddressInfo {
  const listen = Reflect.get(server, '_listen2') as unknown;
  if (typeof listen !== 'function')
    throw missingFromNode('net.Server#_listen2', 'a scope cannot have an address of its own');
  listen.call(server, address, 0, net.isIP(address));
  const bound = server.address();
  if (!bound) throw new Error(`Cannot listen on another port of ${address}. Too many may be open.`);
  return bound as net.AddressInfo;
}
