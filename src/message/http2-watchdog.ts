import type {Http2Session} from 'node:http2';
import type {Socket} from 'node:net';
import {hasSentAll} from '../support/internals/sockets';
import {setTimeout} from '../support/timers';

const INTERVAL_MS = 150;
const EMPTY_FRAME_SIZE = 9;

/** For a watched session. A peer that is paused in a debugger leaves any number of probes unanswered. */
export const WATCHED = {maxOutstandingSettings: 2 ** 30};

/**
 * Node 20 shuts a session down without a word when a frame cannot be read; its streams and its socket then stay
 * for ever. Such a session sends nothing more, so an empty SETTINGS frame is tried whenever one falls silent.
 */
export function watchForSilentShutdown(session: Http2Session, socket: Socket): void {
  if (!process.version.startsWith('v20.')) return;
  let [written, writtenWhenAlive, silences] = [0, 0, 0];
  const checkLater = (): void => void setTimeout(check, INTERVAL_MS).unref();
  function check(): void {
    if (session.destroyed || socket.destroyed) return;
    // Anything written since the last probe may be the GOAWAY of a shutdown.
    const isInDoubt = silences > 0 || (written > writtenWhenAlive && !session.closed);
    // Frames may only be held up behind a large body.
    silences = isInDoubt && socket.bytesWritten === written && hasSentAll(socket) ? silences + 1 : 0;
    written = socket.bytesWritten;
    if (silences === 1) {
      writtenWhenAlive = written + EMPTY_FRAME_SIZE;
      session.settings({});
    }
    if (silences < 3) checkLater();
    else session.destroy(Object.assign(new Error('Protocol error'), {code: 'ERR_HTTP2_ERROR'}));
  }
  checkLater();
}
