import type http from 'node:http';
import http2 from 'node:http2';
import type net from 'node:net';
import {PassThrough} from 'node:stream';
import {patch} from '../patch';
import {nodesClientRequest} from './http1-client';
import {missingFromNode} from './missing';

/** Calls back as a request gets its socket. Node does that in the caller's context, also after a wait in the pool. */
export function onRequestSocket(listener: (request: http.ClientRequest, socket: net.Socket) => void): void {
  const {prototype} = nodesClientRequest();
  if (typeof prototype.onSocket !== 'function')
    throw missingFromNode('http.ClientRequest#onSocket', 'a request cannot have a scope of its own');
  patch(prototype, 'onSocket', (proceed, args, request) => {
    if (args[0]) listener(request, args[0] as net.Socket);
    return proceed(...args);
  });
}

/** Node does not export the class, so a session that never connects shows it. */
export function http2SessionPrototype(): http2.ClientHttp2Session {
  const neverConnects = Object.assign(new PassThrough(), {connecting: true});
  const session = http2.connect('http://localhost', {createConnection: () => neverConnects});
  session.on('error', () => {}).destroy();
  return Object.getPrototypeOf(session) as http2.ClientHttp2Session;
}
