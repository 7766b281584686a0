import channels from 'node:diagnostics_channel';
import {hostGlobal} from '../timers';

/* Where a private member is missing, these answer so that a request goes by socket. */

/** Each copy of undici uses the one whose number it knows. There is none until a copy has loaded. */
export const globalDispatchers = (): object[] =>
  [1, 2].flatMap(
    version => (Reflect.get(hostGlobal, Symbol.for(`undici.globalDispatcher.${version}`)) as object) ?? [],
  );

/** The object in a dispatcher's prototype chain that has its `dispatch`. */
export function ownerOfDispatch(dispatcher: unknown): object | undefined {
  let owner = dispatcher as object | null | undefined;
  while (owner && !Object.hasOwn(owner, 'dispatch')) owner = Object.getPrototypeOf(owner) as object | null;
  return owner ?? undefined;
}

function memberBySymbol(owner: object, name: string): unknown {
  const symbol = Object.getOwnPropertySymbols(owner).find(({description}) => description === name);
  return symbol && Reflect.get(owner, symbol);
}

export const undiciClientOf = (socket: object): unknown => memberBySymbol(socket, 'client');

/** Whether it is an `Agent` with no options, so that its time-outs, limits and connections are the default ones. */
export function isPlainAgent(dispatcher: object): boolean {
  const options = memberBySymbol(dispatcher, 'options') as object | undefined;
  const factory = memberBySymbol(dispatcher, 'factory') as {name: string} | undefined;
  return (
    dispatcher.constructor.name === 'Agent' &&
    factory?.name === 'defaultFactory' &&
    !memberBySymbol(dispatcher, 'maxRedirections') &&
    options !== undefined &&
    Object.entries(options).every(
      ([name, value]) => value === undefined || (name === 'maxOrigins' && value === Infinity),
    )
  );
}

const REQUEST_CHANNELS = [
  ...['create', 'bodyChunkSent', 'bodySent', 'headers', 'bodyChunkReceived', 'trailers', 'error'].map(
    step => `undici:request:${step}`,
  ),
  'undici:client:sendHeaders',
].map(name => channels.channel(name) as channels.Channel & {_subscribers?: object[]});

const OURS = Symbol.for('http-caching-proxy.subscriber');

export function subscribeAsOurs(name: string, listener: (message: unknown) => void): void {
  channels.subscribe(name, Object.assign(listener, {[OURS]: true}));
}

/** As by a tracing library, which expects to hear of every request, and may add a header to it. */
export const isUndiciWatched = (): boolean =>
  REQUEST_CHANNELS.some(
    channel => channel.hasSubscribers && !channel._subscribers?.every(listener => OURS in listener),
  );
