import type {IncomingMessage} from 'node:http';
import {HttpCachingProxy, type ProxyOptions} from 'http-caching-proxy';

class QuietProxy extends HttpCachingProxy {
  readonly failures: string[] = [];

  override logError(request: IncomingMessage, error: Error): void {
    this.failures.push(`${request.method} ${request.url}: ${error.message}`);
  }
}

const options: ProxyOptions = {cachePath: 'snapshots', ttl: '7d', mode: 'replay'};
const proxy = new QuietProxy(options);

export const started: Promise<void> = proxy.start();
export const url: string = proxy.url;
export const missed: string[] = proxy.report().misses.map(miss => miss.url);

// @ts-expect-error The types must be real ones, not `any`.
export const misspelt: ProxyOptions = {cachePath: 'snapshots', mode: 'replai'};
