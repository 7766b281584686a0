import {syncBuiltinESMExports} from 'node:module';
import tls from 'node:tls';
import {debugChannel} from '../support/debug';
import type {Loopback} from '../support/loopback';
import type {Undo} from '../support/patch';
import {syncGrpcVariables} from './grpc-variables';
import {watchHttpClients} from './http-signals';
import {processWide} from './process-wide';
import {redirectConnections} from './redirect';
import {activeRoutes, type Route} from './routes';
import {retireStaleSockets, watchAgents} from './stale-sockets';

export interface InterceptOptions {
  proxyUrl: string;
  /** Called when TLS is first needed. */
  caCert: () => string;
  loopback: Loopback;
  takesRaw?: Route['takesRaw'];
  takeFetch?: Route['takeFetch'];
  ports?: Route['ports'];
}

const debug = debugChannel('intercept');

const patches = processWide<Undo[]>('patches', () => []);

/** Routes this process's HTTP connections through a proxy. The latest call wins until it is undone. */
export function interceptProcess({
  proxyUrl,
  caCert,
  loopback,
  takesRaw,
  takeFetch,
  ports,
}: InterceptOptions): () => void {
  let context: tls.SecureContext | undefined;
  const route: Route = {
    proxy: new URL(proxyUrl),
    loopback,
    variables: process.env,
    takesRaw,
    takeFetch,
    ports,
    trust: () => (context ??= tls.createSecureContext({ca: caCert()})),
  };
  if (activeRoutes.length === 0) {
    patches.push(...watchHttpClients(), watchAgents(), ...redirectConnections());
    syncBuiltinESMExports();
  }
  activeRoutes.push(route);
  debug?.('process %d now uses the proxy on port %s', process.pid, route.proxy.port);
  syncGrpcVariables();
  retireStaleSockets();

  return () => {
    if (!activeRoutes.includes(route)) return;
    activeRoutes.splice(activeRoutes.indexOf(route), 1);
    debug?.('process %d no longer uses the proxy on port %s', process.pid, route.proxy.port);
    syncGrpcVariables();
    if (activeRoutes.length === 0) {
      for (const undo of patches.splice(0)) undo();
      syncBuiltinESMExports();
    }
    retireStaleSockets();
  };
}
