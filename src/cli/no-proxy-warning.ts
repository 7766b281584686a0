import {splitUrl} from '../message/url';
import type {HttpCachingProxy} from '../proxy';
import {isLoopback} from '../support/loopback';
import {exemptions, isExempt} from '../upstream/proxy-variables';

/** The command does not get the user's NO_PROXY, whose hosts are often internal ones that no snapshot should hold. */
export function warnOfExemptHosts(proxy: HttpCachingProxy, warn: (message: string) => void): void {
  // A listener makes every replay build an event.
  if (exemptions().length === 0 || proxy.mode === 'replay') return;
  proxy.on('exchange', ({outcome, url}) => {
    if (outcome !== 'recorded' && outcome !== 'refreshed') return;
    const {host, hostname, port} = splitUrl(url).origin;
    // Loopback is recorded only on request.
    if (isLoopback(hostname) || !isExempt(hostname, port)) return;
    warn(`Recorded ${host}, although NO_PROXY names it. To leave it unrecorded, add --passthrough ${host}.`);
  });
}
