import {processWide} from './process-wide';
import {activeRoutes} from './routes';

const LOOPBACK_HOSTS = 'localhost,127.0.0.1,::1';
const before = processWide<Map<string, string | undefined>>('grpc-variables', () => new Map());

/**
 * grpc-js opens its socket before anything shows that it is HTTP, so no patch can route it.
 * It reads these variables as it makes a channel.
 */
export function syncGrpcVariables(): void {
  const route = activeRoutes.at(-1);
  const wanted = route && {
    grpc_proxy: route.proxy.href.slice(0, -1),
    no_grpc_proxy: route.loopback ? '.invalid' : LOOPBACK_HOSTS,
  };
  for (const [name, value] of wanted ? Object.entries(wanted) : before) {
    if (!before.has(name)) before.set(name, process.env[name]);
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
  if (!route) before.clear();
}
