import type {Life, RequestPart} from '../../dialects/dialect';
import {meansNow} from './times';

/** A value in a request that its client may have made up. Two requests of one likeness have theirs in the same order. */
export interface GeneratedValue {
  /** Unescaped. A JSON-RPC id is as its JSON has it. */
  readonly text: string;
  /** A `time` is passing if it meant "now", and is otherwise fixed. */
  readonly life: Life | 'time';
  readonly part: RequestPart;
  /** The name of the field that it fills. */
  readonly field?: string;
  /** Of a time, or of a lasting value that only its time shows to be generated. */
  readonly instants?: readonly number[];
  /** What an earlier request has sent in its place, as PKCE's challenge is its verifier's hash. */
  readonly derived?: string;
  /** It does not count in the key. */
  readonly isDropped: boolean;
}

/** Whether another value may stand in its place, in a request that was made at `time`. */
export const isMadeUp = ({instants, isDropped}: GeneratedValue, time: number): boolean =>
  isDropped || !instants || meansNow(instants, time);

/** What tells two requests of one key apart, though either's answer can be made to fit the other. */
export const passingTextOf = (values: readonly GeneratedValue[]): string =>
  values.reduce((all, {text, isDropped}) => (isDropped ? `${all}\n${text}` : all), '');
