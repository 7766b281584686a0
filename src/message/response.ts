import type {Socket} from 'node:net';
import {type ErrorKind, statusOf} from '../support/errors';
import type {Body} from './body';
import {HeaderList} from './headers';

/** Replays share these values between clients: copy one to change it. */
export interface ProxyResponse {
  readonly status: number;
  readonly statusText: string;
  readonly httpVersion: string;
  /** End-to-end headers only. */
  readonly headers: HeaderList;
  readonly body: Body;
  /** Known once the body has been read. */
  readonly trailers?: () => HeaderList;
  /** With status 101: takes over the client's socket, until the conversation ends. */
  readonly upgraded?: (client: Socket) => Promise<void>;
  /** With status 101 from a backend: its socket. */
  readonly socket?: Socket;
}

export const hasBody = (method: string, status: number): boolean =>
  method !== 'HEAD' && status >= 200 && status !== 204 && status !== 304;

/** For a socket that Node's HTTP server no longer writes to. */
export function http1HeadOf({status, statusText, headers}: ProxyResponse): string {
  const lines = [...headers].map(([name, value]) => `${name}: ${value}\r\n`);
  return `HTTP/1.1 ${status} ${statusText}\r\n${lines.join('')}\r\n`;
}

const REASONS: Record<ErrorKind, string> = {
  request: 'Bad Request',
  auth: 'Proxy Authentication Required',
  limit: 'Content Too Large',
  blocked: 'Blocked',
  snapshot: 'Internal Server Error',
  miss: 'Not Implemented',
  upstream: 'Bad Gateway',
};

export function errorResponse(kind: ErrorKind, text: string): ProxyResponse {
  const body = Buffer.from(text);
  const headers = new HeaderList(['Content-Type', 'text/plain; charset=utf-8', 'x-hcp-error', kind]);
  headers.append('Content-Length', body.length);
  return {status: statusOf(kind), statusText: REASONS[kind], httpVersion: '1.1', headers, body};
}
