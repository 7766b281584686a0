import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import {stateFolder} from '../certificates/state-folder';
import {writeAtomically} from '../support/atomic-write';
import {DIRECT} from '../support/direct-marker';
import {timeoutSignal} from '../support/timers';

/** How `req` finds the inspector that this user started last. */
const file = (): string => path.join(stateFolder(), 'inspector-url');

export function announcedUrl(): string | undefined {
  try {
    return fs.readFileSync(file(), 'utf8');
  } catch {
    return undefined;
  }
}

/** Returns the undo. Without a state folder, the inspector only goes without `req`'s requests. */
export function announce(url: string): () => void {
  try {
    fs.mkdirSync(stateFolder(), {recursive: true, mode: 0o700});
    writeAtomically(file(), url, {mode: 0o600});
  } catch {
    return () => {};
  }
  return () => {
    if (announcedUrl() === url) fs.rmSync(file(), {force: true});
  };
}

/** Never fails, and takes a second at most: the inspector may be gone. */
export function tellInspector(url: string, report: object): Promise<void> {
  return new Promise(resolve => {
    const options = {method: 'POST', agent: false, signal: timeoutSignal(1000), [DIRECT]: true};
    const request = http.request(url.replace('/?', '/api/report?'), options, response => response.resume());
    request
      .on('error', () => {})
      .on('close', resolve)
      .end(JSON.stringify(report));
  });
}
