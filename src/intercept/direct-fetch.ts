import channels from 'node:diagnostics_channel';
import {METHODS} from 'node:http';
import {HEADER_TEXT} from '../message/headers';
import {globalDispatchers, isPlainAgent, isUndiciWatched, ownerOfDispatch} from '../support/internals/undici';
import {patch, type Undo} from '../support/patch';
import {hostGlobal} from '../support/timers';
import {type DispatchOptions, type Handler, receiverFor} from './fetch-call';
import {processWide} from './process-wide';
import {destinationOf, routeFor} from './routes';

/*
 * Hands an ordinary `fetch` to a proxy in this process, which spares it a socket, TLS and two parsers.
 * Whatever is out of the ordinary stays with undici, and reaches the proxy by socket.
 */

/** A larger request has to stream. */
const MOST_BODY_BYTES = 1024 * 1024;
const MOST_HEAD_BYTES = 64 * 1024;
/** undici refuses these, or acts on them. */
const SPECIAL_HEADER = /^(?:host|connection|keep-alive|transfer-encoding|upgrade|expect)$/i;

const patched = processWide('direct-fetch', () => new WeakSet<object>());
const plainness = new WeakMap<object, boolean>();

function isDefaultAgent(dispatcher: {closed?: boolean; destroyed?: boolean}): boolean {
  if (!plainness.has(dispatcher)) plainness.set(dispatcher, isPlainAgent(dispatcher));
  return plainness.get(dispatcher)! && !dispatcher.closed && !dispatcher.destroyed;
}

/** Other callers, and whatever wraps `fetch`'s own handler, may rely on more of undici than it does. Theirs are classes. */
const isFetchItself = (handler: Handler | undefined, options: DispatchOptions | undefined): boolean =>
  ['body', 'abort'].every(name => Object.hasOwn(handler ?? {}, name)) &&
  ['onHeaders', 'onResponseStart'].some(name => Object.hasOwn(handler!, name)) &&
  Object.keys(options?.headers ?? {}).some(name => name.toLowerCase() === 'accept-language');

/** The length of an ordinary request's body, and undefined for any other request. */
function lengthIfOrdinary({method, path, headers, body, upgrade}: DispatchOptions): number | undefined {
  if (upgrade || !METHODS.includes(method)) return undefined;
  let length = body ? NaN : 0;
  let headBytes = path.length;
  for (const [name, value] of Object.entries(headers)) {
    if (SPECIAL_HEADER.test(name) || !HEADER_TEXT.test(value)) return undefined;
    if (name.toLowerCase() === 'content-length') length = /^\d+$/.test(value) ? Number(value) : NaN;
    headBytes += name.length + value.length + ': \r\n'.length;
  }
  return length <= (body ? MOST_BODY_BYTES : 0) && headBytes <= MOST_HEAD_BYTES ? length : undefined;
}

function handOver(dispatcher: object, options: DispatchOptions, handler: Handler): boolean {
  if (!isFetchItself(handler, options) || !isDefaultAgent(dispatcher) || isUndiciWatched()) return false;
  const length = lengthIfOrdinary(options);
  if (length === undefined) return false;
  const {origin, path, method, headers, body} = options;
  const call = {origin, path, method, headers, body, length, receiver: receiverFor(handler)};
  return routeFor(destinationOf(new URL(origin)), true)?.takeFetch?.(call) ?? false;
}

/** The patch stays, as it does nothing without a route. */
function patchDispatchers(): void {
  for (const owner of globalDispatchers().map(ownerOfDispatch)) {
    if (!owner || patched.has(owner)) continue;
    patched.add(owner);
    patch(owner, 'dispatch', (proceed, args, dispatcher) =>
      handOver(dispatcher, args[0] as DispatchOptions, args[1] as Handler) ? true : proceed(...args),
    );
  }
}

/** Node loads undici at the first `fetch`, which takes too long to do it for a program that has none. */
export function takeFetchCalls(): Undo {
  patchDispatchers();
  // For a `fetch` that was put aside earlier, from its second call on.
  channels.subscribe('undici:client:beforeConnect', patchDispatchers);
  const isLoaded = globalDispatchers().length > 0;
  const restoreFetch =
    isLoaded || !('fetch' in hostGlobal)
      ? undefined
      : patch(hostGlobal, 'fetch', (proceed, args) => {
          restoreFetch!();
          // Loads undici.
          Reflect.get(hostGlobal, 'Headers');
          patchDispatchers();
          return proceed(...args);
        });
  return () => {
    restoreFetch?.();
    channels.unsubscribe('undici:client:beforeConnect', patchDispatchers);
  };
}
