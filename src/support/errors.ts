const STATUS_OF = {
  request: 400,
  auth: 407,
  limit: 413,
  blocked: 450,
  snapshot: 500,
  miss: 501,
  upstream: 502,
};

/** The value of the `x-hcp-error` header. */
export type ErrorKind = keyof typeof STATUS_OF;

/** A failure that the proxy answers by itself. Any other error counts as `upstream`. */
export class ProxyError extends Error {
  override name = 'ProxyError';
  readonly kind: ErrorKind;

  constructor(kind: ErrorKind, message: string, options?: {cause?: unknown}) {
    super(message, options);
    this.kind = kind;
  }
}

export interface MissDetails {
  /** The snapshot that comes nearest, if there is any. */
  nearest?: string;
  /** Such as `body user.id: 1, now 2`. */
  differences: string[];
  /** The option or the command that would help. */
  fix: string;
}

export class MissError extends ProxyError {
  constructor(
    message: string,
    readonly details: MissDetails,
  ) {
    super('miss', message);
  }
}

/** A failure that a rule was asked to cause, and so nothing to log. */
export class StagedFault extends Error {}

export const kindOf = (error: Error): ErrorKind => (error instanceof ProxyError ? error.kind : 'upstream');
export const statusOf = (kind: ErrorKind): number => STATUS_OF[kind];

/** Not `instanceof`: under Jest, Node's own errors come from another realm. */
export function asError(thrown: unknown): Error {
  const isError = typeof (thrown as Error | undefined)?.message === 'string';
  return isError ? (thrown as Error) : new Error(String(thrown));
}

export const codeOf = (thrown: unknown): string | undefined => (thrown as {code?: string} | undefined)?.code;

/** For a debug line: an error's message may hold a host or a URL, and so a secret. */
export const labelOf = (thrown: unknown): string => codeOf(thrown) ?? asError(thrown).name;

/** From Node's HTTP/1 parser. */
export const isParseError = (error: Error): boolean => codeOf(error)?.startsWith('HPE_') ?? false;
