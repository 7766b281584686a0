import {MAX_HEADER_SIZE} from './headers';

const MAX_HEADER_LINES = 10_000;

export const HEAD_LIMITS = `${MAX_HEADER_SIZE / 1024} KiB or 10,000 lines`;

/** Node's HTTP/2 library has these built in, and closes the connection past them. */
export const HTTP2_WIRE_LIMITS = '64 KiB for one header or 144 KiB for all, compressed';

/** Node resets a stream past these, so they leave room to explain the proxy's own limits first. */
export const HTTP2_CEILINGS = {
  maxHeaderListPairs: 4 * MAX_HEADER_LINES,
  maxSendHeaderBlockLength: 4 * MAX_HEADER_SIZE,
  maxHeaderListSize: 4 * MAX_HEADER_SIZE,
};

/** `raw` has names and values in turn. Node's HTTP/1 parser checks the size, but not this. */
export const hasTooManyLines = (raw: string[]): boolean => raw.length > 2 * MAX_HEADER_LINES;

export const exceedsHeadLimits = (raw: string[]): boolean =>
  hasTooManyLines(raw) || raw.reduce((size, item) => size + item.length, 0) > MAX_HEADER_SIZE;
