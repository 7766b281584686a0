import type {SessionOptions, Settings} from 'node:http2';
import {HTTP2_CEILINGS} from './head-limits';
import {WATCHED} from './http2-watchdog';

const STREAM_WINDOW = 1024 * 1024;
/** No option sets this one, so each session has to once it is open. */
export const SESSION_WINDOW = 16 * STREAM_WINDOW;

/** For sessions with clients and with backends alike. */
export function sessionOptions(settings?: Settings): SessionOptions {
  const {maxHeaderListSize, ...ceilings} = HTTP2_CEILINGS;
  return {
    maxSessionMemory: 1000,
    ...ceilings,
    ...WATCHED,
    settings: {...settings, maxHeaderListSize, initialWindowSize: STREAM_WINDOW},
  };
}
