import type {Chunk} from '../message/chunks';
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

/** A write that came while an answer was under way, and so may be what its next part waited for. */
export interface Awaited {
  write: string;
  /** The index of the chunk or message that followed it; -1 for the head. */
  chunk: number;
  /** Milliseconds since the request. */
  delay: number;
}

/** A point of a scope's timeline at which an answer was given. A write is named there by `ID#OCCURRENCE`. */
export interface Step {
  /** How many writes had been answered, and a digest of them all. */
  writes: number;
  history: string;
  /** The last few of them, latest first. */
  recent: string[];
  /** For people: the file of the last one. */
  after?: string;
  /** The id of the last one on the request's path, its parent or its child. */
  near?: string;
  /** From 0: a read's place among its repeats since those writes, or how often a write had come before. */
  repeat: number;
  /** The writes that it overlapped. */
  during: string[];
  awaits: Awaited[];
  /** For a concurrent write: the last few reads that had been answered. */
  reads: string[];
  /** For a concurrent read: how often it had come before, after any writes. */
  earlier: number;
  /** Requests were under way side by side, then or shortly before. */
  concurrent: boolean;
}

/** Where an entry belongs in its scope. One of format 1 has none of this. */
export interface Placement {
  steps?: Step[];
  /** The order, from 1, in which its credentials first appeared on its host. */
  caller?: number;
  /** Tells apart the keys behind signatures. */
  signer?: string;
  /** For a write: the id by which steps name it. */
  write?: string;
}

/** How an entry stands to the others of its scenario. See timeline/membership.ts for their names. */
export interface Ties {
  /** On the first changed entry of a whole refresh: all that this asked for, changed or not. */
  recordedWith?: string[];
  /** Those that were not asked for, and hold a value of the answer that this one replaced. */
  outdates?: string[];
  /** Snapshots had answered a part of its scenario, so the backend may have lacked something. */
  isPartial?: boolean;
}

/** One request and its answer: what a HAR entry holds. */
export interface Entry extends Placement, Ties {
  startedAt: number;
  /** Milliseconds to the response's head, and from there to its end. */
  wait: number;
  receive: number;
  /** Format 1: the write that came before it. */
  after?: string;
  /** Format 1: its place among the repeats of its request, from 0. */
  sequence?: number;
  /** Its request's body is not known, so it answers any. */
  anyBody?: boolean;
  /** Its request's headers are not known, so it answers any. */
  anyHeaders?: boolean;
  /** Its recorder may have respelt its request, or taken credentials out of it. */
  isLoose?: boolean;
  /** The passing times in its request, each with its distance from "now" in seconds. */
  now?: Record<string, number>;
  /** If its request has generated values: how many such requests its scope had had. */
  order?: number;
  request: RecordedRequest;
  response: RecordedResponse;
  conversation?: WebSocketEvent[];
}
