import {once} from 'node:events';
import {rateLimit} from '../../message/throttle';
import {StagedFault} from '../../support/errors';
import {shortHash} from '../../support/file-names';
import {anObjectOf, type Check, expecting} from '../../support/option-checks';
import {sleep} from '../../support/timers';
import type {Duration} from '../../support/units';
import type {Matcher} from '../matcher';
import type {Rule} from '../rule';
import type {RuleAnswer} from '../rule-answer';
import {millisecondsOf, rateOf} from './arguments';

/** Which of the matching requests a fault strikes. Default: all. */
export interface FaultOptions {
  first?: number | undefined;
  /** From 0 to 1. The same `seed` picks the same requests, by their order. */
  share?: number | undefined;
  seed?: number | undefined;
}

const aCount = expecting(
  'a whole number, 0 or more',
  value => Number.isInteger(value) && (value as number) >= 0,
);
const anything: Check = () => {};

function striker(name: string, options: FaultOptions, own: Record<string, Check> = {}): () => boolean {
  const share = expecting(
    'a number from 0 to 1',
    value => typeof value === 'number' && value >= 0 && value <= 1,
  );
  anObjectOf({first: aCount, share, seed: aCount, ...own})(options, name);
  const {first = Infinity, share: chance = 1, seed = 1} = options;
  let count = 0;
  return () => ++count <= first && parseInt(shortHash(`${seed} ${count}`, 8), 16) / 2 ** 32 < chance;
}

export function delay(match: Matcher, duration: Duration): Rule {
  const milliseconds = millisecondsOf(duration);
  return {name: 'delay', match, response: (_response, {signal}) => sleep(milliseconds, signal)};
}

/** The matching responses share `rate`: bytes a second, or text such as `'50k'`. */
export function throttle(match: Matcher, rate: number | string): Rule {
  const limit = rateLimit(rateOf(rate));
  return {
    name: 'throttle',
    match,
    response: (response, {signal}) => response.pipe(chunks => limit(chunks, signal)),
  };
}

/** Answers with an error, 503 unless given. */
export function fail(match: Matcher, options: FaultOptions & RuleAnswer = {}): Rule {
  const strikes = striker('fail', options, {
    status: aCount,
    statusText: anything,
    headers: anything,
    body: anything,
  });
  const {status = 503, statusText, headers, body} = options;
  return {name: 'fail', match, request: () => (strikes() ? {status, statusText, headers, body} : undefined)};
}

function withoutAnswer(name: 'reset' | 'hang', match: Matcher, options: FaultOptions): Rule {
  const strikes = striker(name, options);
  return {
    name,
    match,
    async request(request) {
      if (!strikes() || request.signal.aborted) return;
      const gone = once(request.signal, 'abort');
      if (name === 'reset') request.reset();
      await gone;
    },
  };
}

export const reset = (match: Matcher, options: FaultOptions = {}): Rule =>
  withoutAnswer('reset', match, options);

/** Never answers. */
export const hang = (match: Matcher, options: FaultOptions = {}): Rule =>
  withoutAnswer('hang', match, options);

/** Breaks the connection after so many `bytes` of the body; by default half of it, or its first chunk. */
export function cutBody(match: Matcher, options: FaultOptions & {bytes?: number | undefined} = {}): Rule {
  const strikes = striker('cutBody', options, {bytes: aCount});
  return {
    name: 'cutBody',
    match,
    response(response) {
      if (!strikes()) return;
      const length = Number(response.headers.get('content-length'));
      let left =
        options.bytes === undefined
          ? Math.floor(length / 2)
          : Math.min(options.bytes, (length || Infinity) - 1);
      response.pipe(async function* (chunks) {
        for await (const chunk of chunks) {
          yield Number.isNaN(left) ? chunk : chunk.subarray(0, left);
          if (!((left -= chunk.length) > 0)) break;
        }
        throw new StagedFault('the body was cut by rule "cutBody"');
      });
    },
  };
}
