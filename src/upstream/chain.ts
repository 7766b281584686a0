import {once} from 'node:events';
import http from 'node:http';
import type {Socket} from 'node:net';
import type * as SocksModule from 'socks';
import {MAX_HEADER_SIZE} from '../message/headers';
import {basicAuthorization} from '../message/url';
import {asError} from '../support/errors';
import {lazyModule} from '../support/lazy';
import {withRealTimers} from '../support/lend-timers';

const socksModule = lazyModule<typeof SocksModule>('socks');

export interface Address {
  host: string;
  port: number;
}

const isSocks = ({protocol}: URL): boolean => protocol.startsWith('socks');

export const authorizationFor = ({username, password}: URL): string | undefined =>
  username || password ? basicAuthorization(`${username}:${password}`) : undefined;

export const refusalBy = (proxy: URL, reason: string): Error =>
  new Error(`the upstream proxy ${proxy.protocol}//${proxy.host} refused: ${reason}`);

/** The package times the handshake, and resumes the socket after it, with the global timers. */
async function shakeHands(socket: Socket, options: SocksModule.SocksClientOptions): Promise<void> {
  const client = new (socksModule().SocksClient)(options);
  const emit = client.emit.bind(client) as (...event: unknown[]) => boolean;
  client.emit = (...event: unknown[]) => withRealTimers(globalThis, () => emit(...event));
  const established = once(client, 'established');
  withRealTimers(globalThis, () => client.connect(socket));
  await established;
}

/** Turns a connection to `proxy` into one to `target`. Names are resolved at the far end. */
export async function tunnelThrough(
  socket: Socket,
  proxy: URL,
  {host, port}: Address,
  signal?: AbortSignal,
): Promise<void> {
  if (isSocks(proxy)) {
    const [userId, password] = [proxy.username, proxy.password].map(
      part => decodeURIComponent(part) || undefined,
    );
    const options = {
      host: socket.remoteAddress!,
      port: socket.remotePort!,
      type: 5,
      userId,
      password,
    } as const;
    // Its errors carry the options, the password among them.
    await shakeHands(socket, {command: 'connect', proxy: options, destination: {host, port}}).catch(error => {
      throw refusalBy(proxy, asError(error).message);
    });
    return;
  }
  const authority = `${host.includes(':') ? `[${host}]` : host}:${port}`;
  const request = http.request({
    method: 'CONNECT',
    path: authority,
    headers: {Host: authority},
    maxHeaderSize: MAX_HEADER_SIZE,
    createConnection: () => socket,
  });
  const authorization = authorizationFor(proxy);
  if (authorization) request.setHeader('Proxy-Authorization', authorization);
  const [response, , head] = (await once(request.on('error', () => {}).end(), 'connect', {signal})) as [
    http.IncomingMessage,
    Socket,
    Buffer,
  ];
  if (response.statusCode !== 200) throw refusalBy(proxy, `${response.statusCode} ${response.statusMessage}`);
  if (head.length > 0) socket.unshift(head);
}
