import type {HeaderList} from '../message/headers';

/** A body kept outside the HAR file, named by its Subresource Integrity digest. */
export interface ExternalBody {
  digest: string;
  length: number;
}

export type RecordedBody = Buffer | ExternalBody;

export interface RecordedRequest {
  method: string;
  /** The origin in its one spelling, then the path and query as sent. */
  url: string;
  httpVersion: string;
  headers: HeaderList;
  body: RecordedBody;
}

/** Where a chunk of a streamed body ends, and how many milliseconds after the head it came. */
export interface Chunk {
  end: number;
  at: number;
}

/** A WebSocket message, or with `code` a close whose reason is `data`. */
export interface WebSocketEvent {
  fromClient: boolean;
  /** Milliseconds since the handshake. */
  at: number;
  data: Buffer;
  binary?: boolean;
  code?: number;
}

export interface RecordedResponse {
  status: number;
  statusText: string;
  httpVersion: string;
  headers: HeaderList;
  trailers: HeaderList;
  body: RecordedBody;
  /** The body is still in its Content-Encoding. */
  encoded: boolean;
  /** Placeholders stand in it. */
  redacted: boolean;
  chunks?: Chunk[];
  /** The body had not ended when the client left. */
  open?: boolean;
}

/** One request and its answer: what a HAR entry holds. */
export interface Entry {
  startedAt: number;
  /** Milliseconds to the response's head, and from there to its end. */
  wait: number;
  receive: number;
  /** The write that came before it. */
  after?: string;
  /** Its place among the repeats of its request, from 0. */
  sequence?: number;
  /** Its request's body is not known, so it answers any. */
  anyBody?: boolean;
  request: RecordedRequest;
  response: RecordedResponse;
  conversation?: WebSocketEvent[];
}
