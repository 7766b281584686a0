/** The version of this project's own conventions within HAR 1.2. */
export const FORMAT_VERSION = 2;

export interface HarPair {
  name: string;
  value: string;
}

export interface HarBody {
  mimeType: string;
  size?: number;
  text?: string;
  encoding?: string;
  /** The bytes are `text` in this charset rather than in UTF-8. */
  _charset?: string;
  /** The bytes lie in `.bodies/` under this digest. */
  _digest?: string;
  /** The bytes are as on the wire, still in their Content-Encoding. */
  _encoded?: boolean;
  /** `length@milliseconds` for each chunk. Text, so that a long stream stays one line. */
  _chunks?: string;
  _open?: boolean;
  /** The body as a value, in place of `text`, and how to print that. */
  _json?: unknown;
  _jsonStyle?: JsonStyle;
}

export interface JsonStyle {
  indent?: string;
  /** A space after each comma and colon. */
  spaced?: boolean;
  /** What is escaped: all beyond ASCII, `/`, and `<>&`. */
  ascii?: boolean;
  slashes?: boolean;
  html?: boolean;
  newline?: boolean;
}

/** Marks the log of a file that has a line for every field, and so keeps that. It survives a copy, and is never written. */
export const IS_EXPANDED = Symbol('is expanded');

interface HarMessage {
  httpVersion: string;
  cookies: HarPair[];
  headers: HarPair[];
  headersSize: number;
  bodySize: number;
}

export interface HarRequest extends HarMessage {
  method: string;
  url: string;
  /** The URL as sent, where that is not a valid URI. */
  _url?: string;
  queryString: HarPair[];
  postData?: HarBody;
}

export interface HarResponse extends HarMessage {
  status: number;
  statusText: string;
  content: HarBody;
  redirectURL: string;
  _trailers?: HarPair[];
  _redacted?: boolean;
}

export interface HarWebSocketMessage {
  type: 'send' | 'receive';
  /** Seconds since 1970. */
  time: number;
  opcode: number;
  data: string;
}

export interface HarWebSocketClose extends Pick<HarWebSocketMessage, 'type' | 'time'> {
  /** How many messages came before it. */
  after: number;
  code: number;
  reason: string;
}

export interface HarStep {
  after?: string;
  writes?: number;
  history?: string;
  recent?: string;
  near?: string;
  repeat?: number;
  during?: string;
  awaits?: string;
  reads?: string;
  earlier?: number;
  concurrent?: boolean;
}

export interface HarEntry {
  startedDateTime: string;
  time: number;
  _caller?: number;
  _signer?: string;
  _write?: string;
  _steps?: HarStep[];
  _after?: string;
  _sequence?: number;
  _anyBody?: boolean;
  _anyHeaders?: boolean;
  _loose?: boolean;
  _now?: Record<string, number>;
  _order?: number;
  _recordedWith?: string;
  _outdates?: string;
  _partial?: boolean;
  request: HarRequest;
  response: HarResponse;
  cache: object;
  timings: {send: number; wait: number; receive: number};
  _resourceType?: string;
  _webSocketMessages?: HarWebSocketMessage[];
  _webSocketCloses?: HarWebSocketClose[];
}

export interface Har {
  log: {
    version: string;
    creator: {name: string; version: string};
    _formatVersion?: number;
    entries: HarEntry[];
    [IS_EXPANDED]?: boolean;
  };
}

/** Escapes what RFC 3986 does not allow, since HAR validators insist on it. */
export function asValidUri(url: string): string {
  const pathStart = url.indexOf('/', url.indexOf('//') + 2);
  if (pathStart < 0) return url;
  const path = url.slice(pathStart).replace(/%(?![\da-f]{2})|[^\w\-.~!$&'()*+,;=:@/?%]/giu, character => {
    const bytes = Buffer.from(character, character > '\xff' ? 'utf8' : 'latin1');
    return bytes.toString('hex').toUpperCase().replace(/../g, '%$&');
  });
  return url.slice(0, pathStart) + path;
}
