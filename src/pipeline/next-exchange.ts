import type {EventEmitter} from 'node:events';
import {inspect} from 'node:util';
import pEvent from 'p-event';
import {compileMatcher, type Matcher} from '../rules/matcher';
import {asError} from '../support/errors';
import {within} from '../support/timers';
import type {Exchange} from './exchange';

/** The proxy's next exchange that matches. */
export async function nextExchange(
  proxy: EventEmitter,
  matcher: Matcher<Exchange>,
  timeout: number,
): Promise<Exchange> {
  if (timeout < 0) throw new TypeError('The `timeout` of waitFor() must not be negative.');
  const matches = compileMatcher(matcher);
  let failure: Error | undefined;
  // Thrown from the filter, an error would surface in the request's handler instead of here.
  const filter = (exchange: Exchange): boolean => {
    try {
      return matches(exchange);
    } catch (error) {
      failure = asError(error);
      return true;
    }
  };
  const next = pEvent<'exchange', Exchange>(proxy, 'exchange', {filter});
  // Not p-event's own `timeout`, which runs on a test's fake timers.
  const found = await within(timeout ?? Infinity, next);
  if (!found) {
    next.cancel();
    const message = `Timed out after ${timeout} ms waiting for an exchange that matches ${inspect(matcher)}.`;
    throw Object.assign(new Error(`${message} Call waitFor() before the request is sent.`), {
      name: 'TimeoutError',
    });
  }
  if (failure) throw failure;
  return found;
}
