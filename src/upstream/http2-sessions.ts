import {once} from 'node:events';
import http2 from 'node:http2';
import type {TLSSocket} from 'node:tls';
import {ignore} from '../message/body';
import {SESSION_WINDOW, sessionOptions} from '../message/http2-options';
import {watchForSilentShutdown} from '../message/http2-watchdog';
import {whenAborted} from '../support/abort';
import {asError} from '../support/errors';
import {type Destination, type Dialer, poolNameOf} from './dialer';

type Session = http2.ClientHttp2Session;

interface Connection {
  opened: Promise<Session | undefined>;
  session?: Session;
  /** The requests that wait for it to open. When the last one leaves, so does the attempt. */
  waiting: number;
  attempt: AbortController;
}

/** One HTTP/2 connection per backend. */
export class Http2Sessions {
  readonly #connections = new Map<string, Connection>();
  readonly #withoutHttp2 = new Set<string>();

  constructor(private readonly dialer: Dialer) {}

  /** Undefined for a backend that does not speak HTTP/2. */
  async get(destination: Destination): Promise<Session | undefined> {
    const name = poolNameOf(destination);
    if (this.#withoutHttp2.has(name)) return undefined;
    const known = this.#connections.get(name);
    if (known?.session && !known.session.closed && !known.session.destroyed) return known.session;
    const connection = known && !known.session ? known : this.#open(name, destination);
    connection.waiting++;
    try {
      return await untilAborted(connection.opened, destination.signal);
    } finally {
      if (--connection.waiting === 0 && !connection.session) {
        this.#connections.delete(name);
        connection.attempt.abort();
      }
    }
  }

  /** For a backend that has since shown that it does speak HTTP/2. */
  reconsider(destination: Destination): void {
    this.#withoutHttp2.delete(poolNameOf(destination));
  }

  #open(name: string, destination: Destination): Connection {
    const attempt = new AbortController();
    const opened = this.#connect(name, destination, attempt.signal).then(
      session => (connection.session = session),
    );
    const connection: Connection = {opened, waiting: 0, attempt};
    this.#connections.set(name, connection);
    return connection;
  }

  async #connect(name: string, destination: Destination, signal: AbortSignal): Promise<Session | undefined> {
    const {secure, href} = destination.origin;
    const socket = await this.dialer.connect({...destination, signal, protocols: ['h2', 'http/1.1']});
    if (secure && (socket as TLSSocket).alpnProtocol !== 'h2') {
      this.#withoutHttp2.add(name);
      return void socket.destroy();
    }
    const session = http2.connect(href, {
      createConnection: () => socket,
      ...sessionOptions({enablePush: false}),
    });
    session.on('error', ignore);
    // Node would wait for the backend to close its side too.
    socket.once('finish', () => socket.destroy());
    // In clear text, only the backend's settings show that it understood.
    const understood = await Promise.race([
      once(session, 'remoteSettings', {signal}),
      once(session, 'close').then(ignore),
    ]).catch(ignore);
    if (understood && !session.destroyed) {
      session.setLocalWindowSize(SESSION_WINDOW);
      watchForSilentShutdown(session, socket);
      return session;
    }
    socket.destroy();
    if (secure || understood) throw new Error('the backend closed its HTTP/2 connection at once');
    // One that closed without a word may only have been restarting.
    if (socket.bytesRead > 0) this.#withoutHttp2.add(name);
    return undefined;
  }
}

export function untilAborted<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    if (signal) whenAborted(signal, () => reject(asError(signal.reason)));
    promise.then(resolve, reject);
  });
}
