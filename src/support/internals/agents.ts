import http from 'node:http';
import type {Duplex} from 'node:stream';
import {patch, type Undo} from '../patch';
import {missingFromNode, warnOfMissing} from './missing';

type Options = Pick<http.RequestOptions, 'host' | 'port' | 'socketPath'>;

const hasMethod = (name: string): boolean => typeof Reflect.get(http.Agent.prototype, name) === 'function';

/** Both methods take the request's options second. An agent's own, if it shows them, override those. */
const optionsIn = (args: unknown[], agent: http.Agent): Options => ({
  ...(args[1] as Options),
  ...(agent as {options?: Options}).options,
});

/** Runs `around` whenever any agent opens a connection. Subclasses replace the public `createConnection`. */
export function aroundAgentConnect(
  around: (connect: () => unknown, agent: http.Agent, options: Options) => unknown,
): Undo {
  if (!hasMethod('createSocket'))
    throw missingFromNode('http.Agent#createSocket', "this process's requests cannot be intercepted");
  return patch(http.Agent.prototype, 'createSocket', (proceed, args, agent) =>
    around(() => proceed(...args), agent, optionsIn(args, agent)),
  );
}

/** Calls `listener` just before any agent picks a socket for a request. */
export function beforeAgentRequest(listener: (agent: http.Agent, options: Options) => void): Undo {
  if (!hasMethod('addRequest')) {
    warnOfMissing(
      'http.Agent#addRequest',
      'a connection kept alive from before intercept() may bypass the proxy',
    );
    return () => {};
  }
  return patch(http.Agent.prototype, 'addRequest', (proceed, args, agent) => {
    listener(agent, optionsIn(args, agent));
    return proceed(...args);
  });
}

/** Adds to the options that any agent gets with a request, and hands on to whatever opens its connection. */
export function addToAgentOptions(extra: (agent: http.Agent, options: Options) => object): Undo {
  if (!hasMethod('addRequest')) return () => {};
  return patch(http.Agent.prototype, 'addRequest', (proceed, args, agent) => {
    const [request, options, ...rest] = args;
    if (typeof options !== 'object') return proceed(...args);
    return proceed(request, {...options, ...extra(agent, optionsIn(args, agent))}, ...rest);
  });
}

/** Closes an idle socket, and has its agent forget it in this tick. Failing that, the agent does at 'close'. */
export function dropFromAgent(socket: Duplex): void {
  socket.destroy().emit('agentRemove');
}

/** Closes a socket when its request has finished, before its agent can reuse it. */
export function closeWhenFreed(socket: Duplex, isWithAgent = true): void {
  // The agent listens for this event on each of its sockets, but not before it has one, or after an upgrade.
  if (isWithAgent && socket.listenerCount('free') === 0)
    warnOfMissing("'free' event on an agent's socket", 'a busy connection may outlast a change of proxy');
  socket.prependOnceListener('free', () => socket.destroy());
}
