import type {IncomingHttpHeaders} from 'node:http';
import type {Socket} from 'node:net';
import type {Matcher} from './matcher';
import type {RuleAnswer} from './rule-answer';
import type {RuleRequest} from './rule-request';
import type {RuleResponse} from './rule-response';

type Awaitable<T> = T | Promise<T>;

/** A client's wish for a tunnel, through CONNECT, SOCKS or `intercept()`. */
export interface Connection {
  /** Without the port; an IPv6 address has no brackets. */
  hostname: string;
  port: number;
  /** Those of the client's CONNECT, by their names in lower case. */
  headers?: IncomingHttpHeaders;
  /** True if it is known not to carry TLS. */
  plain: boolean;
  /** Calls `listener` if the tunnel cannot be opened. */
  onError: (listener: (error: Error) => unknown) => void;
  /** The client's end. Leave it unread unless you take it. */
  socket: Socket;
}

/** `decrypt` looks inside, as by default; `tunnel` relays untouched; `false` refuses; a function takes the socket. */
export type ConnectChoice = 'decrypt' | 'tunnel' | false | ((socket: Socket) => unknown);

/** Hooks run in the order of their rules. Each may be async; returning nothing lets the exchange go on. */
export interface Rule {
  /** Shown when a hook fails. */
  name?: string | undefined;
  /** Default: everything. */
  match?: Matcher | undefined;
  /** Makes `intercept()` route the matching addresses to `connect` even if they carry no HTTP. */
  tcp?: boolean | undefined;
  connect?: ((connection: Connection) => Awaitable<ConnectChoice | void>) | undefined;
  /** Before the snapshot is looked up. `false` blocks the request. */
  request?: ((request: RuleRequest) => Awaitable<RuleAnswer | false | void>) | undefined;
  /** After the snapshot is stored, live and on replay alike. `false` discards the response. */
  response?:
    ((response: RuleResponse, request: RuleRequest) => Awaitable<RuleAnswer | false | void>) | undefined;
  /** For a miss, a damaged snapshot or a backend that cannot be reached. */
  error?: ((error: Error, request: RuleRequest) => Awaitable<RuleAnswer | void>) | undefined;
}
