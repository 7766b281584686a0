import type {IncomingMessage} from 'node:http';
import type {HeaderList} from '../message/headers';
import type {ProxyRequest, RequestSummary} from '../message/request';
import type {ProxyResponse} from '../message/response';
import type {Scope} from '../playback/scope';
import type {Outcome} from './report';

/** A request and what became of it, as the `exchange` event gives it. */
export interface Exchange extends RequestSummary {
  /** The request's body, if it was read into memory. */
  body?: Buffer;
  /** 0 if the client left before any answer. */
  status: number;
  outcome: Outcome;
  response?: {status: number; statusText: string; headers: HeaderList};
  /** The name of its scope; empty in the top folder. */
  scope: string;
  /** The snapshot that answered, or that was written. */
  file?: string;
  error?: Error;
  startedAt: number;
  /** Milliseconds. */
  duration: number;
}

/** The listener's end of one request. */
export interface Client {
  readonly incoming: IncomingMessage;
  /** It has no connection, and is served in the context of the code that made it. */
  readonly isInProcess?: boolean;
  /** Aborts if the client goes before the response has ended. */
  readonly left: AbortSignal;
  /** Calls back when `left` would abort. Making a signal is a good part of the cost of a recording. */
  onLeave(listener: () => void): void;
  /** Rejects, having cut the response short, if its body fails. */
  send(response: ProxyResponse): void | Promise<void>;
  /** Drops the connection, or the stream, without an answer. */
  reset(): void;
}

/** An exchange on its way through the pipeline. */
export interface Transit {
  request: ProxyRequest;
  client: Client;
  readonly scope: Scope;
  readonly startedAt: number;
  outcome: Outcome;
  file?: string;
  /** Sees a WebSocket's messages, for the inspector. */
  onMessage?: (fromClient: boolean, frame: {data: Buffer; binary?: boolean; code?: number}) => void;
}
