import type {ProxyRequest} from '../message/request';
import {type Capture, Recording} from '../playback/record/recording';
import type {Upstream} from '../upstream/upstream';
import {sendWithTimeLimit} from './time-limited-request';

export interface SenderNeeds {
  upstream: Upstream;
  maxBodySize: number;
  timeout: number;
}

/** Fetches whole answers, and keeps their bodies until it is closed. */
export class Sender {
  readonly #releases: (() => void)[] = [];

  constructor(private readonly needs: SenderNeeds) {}

  send(request: ProxyRequest): Promise<Capture> {
    const {upstream, maxBodySize, timeout} = this.needs;
    return new Promise((resolve, reject) => {
      const recording = new Recording({
        method: request.method,
        maxBodySize,
        fetch: signal => sendWithTimeLimit(upstream, request, signal, timeout),
        save: capture => {
          resolve(capture);
          return new Promise(release => this.#releases.push(release));
        },
        lost: reject,
      });
      void recording.done.then(() => reject(recording.error));
    });
  }

  close(): void {
    for (const release of this.#releases.splice(0)) release();
  }
}
