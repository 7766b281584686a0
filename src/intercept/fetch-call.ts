/* What `fetch` gives undici's dispatcher for one request, and how it is answered. */

export interface DispatchOptions {
  origin: string;
  path: string;
  method: string;
  headers: Record<string, string>;
  body?: AsyncIterable<Uint8Array | string> | null;
  upgrade?: string;
}

/** Up to undici 7. */
interface LegacyHandler {
  onConnect(abort: () => void): void;
  onResponseStarted?(): void;
  onHeaders(status: number, rawHeaders: Buffer[], resume: () => void, statusText: string): boolean;
  onData(chunk: Buffer): boolean | undefined;
  onComplete(trailers: Buffer[]): void;
  onError(error: unknown): void;
}

interface Controller {
  aborted: boolean;
  paused: boolean;
  rawHeaders?: Buffer[];
  abort(reason: unknown): void;
  pause(): void;
  resume(): void;
}

interface ControlledHandler {
  onRequestStart(controller: Controller, context: null): void;
  onResponseStarted?(): void;
  onResponseStart(controller: Controller, status: number, headers: object, statusText: string): void;
  onResponseData(controller: Controller, chunk: Buffer): void;
  onResponseEnd(controller: Controller, trailers: object): void;
  onResponseError(controller: Controller, error: unknown): void;
}

export type Handler = LegacyHandler | ControlledHandler;

/** The caller's side of a request, whichever form its handler has. */
export interface Receiver {
  /** `onAbort` may be called at once. `onResume` is called when the caller wants more of the body. */
  start(onAbort: (reason: unknown) => void, onResume: () => void): void;
  head(status: number, statusText: string, rawHeaders: Buffer[]): void;
  /** False if the caller has enough for now. */
  data(chunk: Buffer): boolean;
  end(): void;
  fail(error: unknown): void;
}

/** A request that `fetch` is about to send. */
export interface FetchCall extends DispatchOptions {
  /** Of its body. */
  length: number;
  receiver: Receiver;
}

export const receiverFor = (handler: Handler): Receiver =>
  'onRequestStart' in handler ? controlled(handler) : legacy(handler);

function legacy(handler: LegacyHandler): Receiver {
  let resume: () => void;
  return {
    start(onAbort, onResume) {
      resume = onResume;
      handler.onConnect(onAbort as () => void);
    },
    head(status, statusText, rawHeaders) {
      handler.onResponseStarted?.();
      handler.onHeaders(status, rawHeaders, resume, statusText);
    },
    data: chunk => handler.onData(chunk) !== false,
    end: () => handler.onComplete([]),
    fail: error => handler.onError(error),
  };
}

function controlled(handler: ControlledHandler): Receiver {
  let controller: Controller;
  return {
    start(onAbort, onResume) {
      controller = {
        aborted: false,
        paused: false,
        abort(reason) {
          controller.aborted = true;
          onAbort(reason);
        },
        pause: () => void (controller.paused = true),
        resume() {
          controller.paused = false;
          onResume();
        },
      };
      handler.onRequestStart(controller, null);
    },
    head(status, statusText, rawHeaders) {
      controller.rawHeaders = rawHeaders;
      handler.onResponseStarted?.();
      handler.onResponseStart(controller, status, byName(rawHeaders), statusText);
    },
    data(chunk) {
      handler.onResponseData(controller, chunk);
      return !controller.paused;
    },
    end: () => handler.onResponseEnd(controller, {}),
    fail: error => handler.onResponseError(controller, error),
  };
}

function byName(rawHeaders: Buffer[]): object {
  const headers = Object.create(null) as Record<string, string | string[]>;
  for (let i = 0; i < rawHeaders.length; i += 2) {
    const [name, value] = [rawHeaders[i].toString().toLowerCase(), rawHeaders[i + 1].toString('latin1')];
    headers[name] = name in headers ? [headers[name], value].flat() : value;
  }
  return headers;
}
