import type {HeaderList} from '../message/headers';

/** Text, bytes, a stream of them, or anything else, which is sent as JSON. */
export type BodyInit =
  string | Uint8Array | AsyncIterable<string | Uint8Array> | object | number | boolean | null;

export type HeadersInit = HeaderList | Record<string, string | number | string[] | undefined>;

/** A response that a rule gives by itself. */
export interface RuleAnswer {
  /** Default: 200. */
  status?: number | undefined;
  statusText?: string | undefined;
  headers?: HeadersInit | undefined;
  body?: BodyInit | undefined;
}
