import type {Socket} from 'node:net';
import {parseOrigin} from '../message/url';
import {debugChannel} from '../support/debug';
import type {Guard} from './guard';
import type {Tunnels} from './tunnel';

/* RFC 1928, and RFC 1929 for the password. */
const VERSION = 5;
const METHOD = {none: 0, password: 2, unacceptable: 0xff};
const ADDRESS = {ipv4: 1, name: 3, ipv6: 4};
const REPLY = {granted: 0, failure: 1, notAllowed: 2, unreachable: 4, unknownCommand: 7, unknownAddress: 8};
const CONNECT = 1;

const debug = debugChannel('listeners');

/** Exactly `length` bytes, leaving the rest on the socket. */
function read(socket: Socket, length: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const attempt = (): void => {
      const bytes = length === 0 ? Buffer.alloc(0) : (socket.read(length) as Buffer | null);
      if (!bytes && socket.readable) return;
      socket.off('readable', attempt).off('end', attempt).off('close', attempt);
      if (bytes?.length === length) resolve(bytes);
      else reject(new Error('the client left'));
    };
    socket.on('readable', attempt).on('end', attempt).on('close', attempt);
    attempt();
  });
}

const readCounted = async (socket: Socket): Promise<Buffer> => read(socket, (await read(socket, 1))[0]);
const refuse = (socket: Socket, bytes: number[]): void =>
  socket.resume().end(Buffer.from(bytes)).destroySoon();

async function admit(socket: Socket, guard: Guard | undefined): Promise<boolean> {
  await read(socket, 1);
  const offered = await readCounted(socket);
  const method = (guard ? [METHOD.password] : [METHOD.none, METHOD.password]).find(known =>
    offered.includes(known),
  );
  if (method === undefined) return (refuse(socket, [VERSION, METHOD.unacceptable]), false);
  socket.write(Buffer.from([VERSION, method]));
  if (method === METHOD.none) return true;
  await read(socket, 1);
  const [user, password] = [await readCounted(socket), await readCounted(socket)];
  if (guard && !(await guard.admits(user.toString(), password.toString())))
    return (refuse(socket, [1, 1]), false);
  socket.write(Buffer.from([1, 0]));
  return true;
}

async function readHost(socket: Socket, type: number): Promise<string | undefined> {
  if (type === ADDRESS.ipv4) return (await read(socket, 4)).join('.');
  if (type === ADDRESS.ipv6) return `[${(await read(socket, 16)).toString('hex').match(/..../g)!.join(':')}]`;
  if (type !== ADDRESS.name) return undefined;
  const name = (await readCounted(socket)).toString();
  // A URL parser would pass over these, and so read another host.
  if (/[\s/\\@]/.test(name)) throw new Error('not a host name');
  return /^[\da-f:.]*:[\da-f:.]*$/i.test(name) ? `[${name}]` : name;
}

export async function serveSocks(socket: Socket, tunnels: Tunnels, guard: Guard | undefined): Promise<void> {
  const reply = (code: number): number[] => [VERSION, code, 0, ADDRESS.ipv4, 0, 0, 0, 0, 0, 0];
  try {
    if (!(await admit(socket, guard)))
      return debug?.('turned away a SOCKS client that did not log in as required');
    const [version, command, , type] = await read(socket, 4);
    if (version !== VERSION) return refuse(socket, reply(REPLY.failure));
    const host = await readHost(socket, type);
    if (host === undefined) return refuse(socket, reply(REPLY.unknownAddress));
    const port = (await read(socket, 2)).readUInt16BE();
    if (command !== CONNECT) return refuse(socket, reply(REPLY.unknownCommand));
    await tunnels.open(socket, parseOrigin(`https://${host}:${port}`), refusal => {
      if (refusal) refuse(socket, reply(refusal.kind === 'blocked' ? REPLY.notAllowed : REPLY.unreachable));
      else socket.write(Buffer.from(reply(REPLY.granted)));
    });
  } catch {
    refuse(socket, reply(REPLY.failure));
  }
}
