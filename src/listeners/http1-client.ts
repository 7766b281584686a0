import {once} from 'node:events';
import type {IncomingMessage, ServerResponse} from 'node:http';
import {EMPTY, piecesOf} from '../message/body';
import type {HeaderList} from '../message/headers';
import {headersForNode} from '../message/node-headers';
import {hasBody, type ProxyResponse} from '../message/response';
import type {Client} from '../pipeline/exchange';
import {nextTick} from '../support/timers';
import {letClientRead, resetConnection} from './half-close';
import {leaveSignalOf} from './leave-signal';

/** As Node decides it: an older client gets chunks only if it asks for them. */
const takesChunks = (incoming: IncomingMessage): boolean =>
  incoming.httpVersion === '1.1' || /\bchunked\b/i.test(String(incoming.headers.te));

/** HTTP/2 can have both a length and trailers; here, trailers need chunks. */
export function headersOverHttp1({headers, trailers, httpVersion}: ProxyResponse): HeaderList {
  const hasTrailers = trailers && httpVersion === '2.0' && (trailers().size > 0 || headers.has('trailer'));
  return hasTrailers ? headers.clone().delete('content-length') : headers;
}

/** Writes a response to an HTTP/1 client. */
export class Http1Client implements Client {
  #left?: AbortSignal;

  constructor(
    readonly incoming: IncomingMessage,
    private readonly outgoing: ServerResponse,
  ) {}

  get left(): AbortSignal {
    return (this.#left ??= leaveSignalOf(this));
  }

  onLeave(listener: () => void): void {
    const {socket} = this.incoming;
    if (socket.destroyed) return listener();
    // The socket's event, since a pipelined response that waits its turn gets none.
    socket.setMaxListeners(0).on('close', listener);
    this.outgoing.on('finish', () => socket.off('close', listener));
  }

  send(response: ProxyResponse): void | Promise<void> {
    const {outgoing, incoming} = this;
    const {status, statusText, body} = response;
    const headers = headersOverHttp1(response);
    outgoing.sendDate = false;
    try {
      const canChunk = takesChunks(incoming) && hasBody(incoming.method!, status);
      outgoing.writeHead(status, statusText, headersForNode(headers, canChunk));
    } catch (error) {
      outgoing.destroy();
      throw error;
    }
    if (Buffer.isBuffer(body) && !response.trailers) outgoing.end(body);
    else return this.#stream(response);
  }

  reset(): void {
    resetConnection(this.incoming.socket);
  }

  async #stream({headers, body, trailers}: ProxyResponse): Promise<void> {
    const {outgoing, left} = this;
    try {
      // Not flushHeaders(), which sends header bytes above 127 as UTF-8.
      this.#writeChunk(EMPTY);
      for await (const chunk of piecesOf(body)) {
        if (!this.#writeChunk(chunk)) await once(outgoing, 'drain', {signal: left});
        // A client may take the chunks of one read as one, and a replay would join events that came apart.
        if (!headers.has('content-length')) await letClientRead(this.incoming.socket);
      }
      if (trailers) outgoing.addTrailers([...trailers()]);
      outgoing.end();
    } catch (error) {
      if (left.aborted) return;
      this.#cut();
      throw error;
    }
  }

  /** Node 24 joins the chunks of one tick into one, unless the socket is corked already. */
  #writeChunk(chunk: Buffer): boolean {
    const {socket} = this.outgoing;
    if (socket && !socket.writableCorked) {
      socket.cork();
      nextTick(() => socket.uncork());
    }
    return this.outgoing.write(chunk);
  }

  /** Lets what was written arrive, then fails the response. */
  #cut(): void {
    const {socket} = this.outgoing;
    if (!socket) return void this.outgoing.destroy();
    // To an HTTP/1.0 client, an orderly close can look like the end of the body.
    socket.write(EMPTY, () => (takesChunks(this.incoming) ? socket.destroy() : resetConnection(socket)));
  }
}
