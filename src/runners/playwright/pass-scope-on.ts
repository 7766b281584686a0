// Preloaded into a `proxied` Node app: what it asks while it serves a request gets that request's X-Hcp-Scope.
import channels from 'node:diagnostics_channel';
import http from 'node:http';
import net from 'node:net';
import {runWith, valueInContext, watchRequestsTo} from '../../intercept/caller-context';
import {SCOPE_HEADER} from '../../intercept/markers';
import {patch} from '../../support/patch';

const key = {};
const scopeInForce = (): string | undefined => valueInContext(key) as string | undefined;

// This keeps the context of a request that waits in one of undici's pools.
watchRequestsTo(() => false);

patch(net.Server.prototype, 'emit', (proceed, args) => {
  const {headers} = Object(args[1]) as Partial<http.IncomingMessage>;
  if (!headers) return proceed(...args);
  const scope = headers[SCOPE_HEADER];
  // A body's events come in the context of the connection.
  const request = args[1] as http.IncomingMessage;
  if (scope) patch(request, 'emit', (emit, event) => runWith(key, scope, () => emit(...event)));
  return runWith(key, scope, () => proceed(...args));
});

for (const name of ['write', 'end', 'flushHeaders'])
  patch(http.ClientRequest.prototype, name, (proceed, args, request) => {
    const scope = scopeInForce();
    if (scope && !request.headersSent && !request.hasHeader(SCOPE_HEADER))
      request.setHeader(SCOPE_HEADER, scope);
    return proceed(...args);
  });

channels.subscribe('undici:request:create', message => {
  const {request} = message as {
    request: {headers: string[] | string; addHeader(name: string, value: string): void};
  };
  const scope = scopeInForce();
  if (scope && !String(request.headers).toLowerCase().includes(SCOPE_HEADER))
    request.addHeader(SCOPE_HEADER, scope);
});
