import {isSafeMethod} from '../message/request';
import type {Dialect} from './dialect';

const OVERRIDES = ['x-http-method-override', 'x-http-method', 'x-method-override'];

/** Its sender tells two equal requests apart, so the backend does too. */
export const isIdempotencyHeader = (name: string): boolean =>
  /idempoten|^repeatability-|client-?token$|^paypal-request-id$/.test(name);

/** What plain HTTP says, with its common extensions. It leaves only a plain POST undecided. */
export const http: Dialect = {
  effectOf({method: sent, headers}) {
    const method = OVERRIDES.map(name => headers.get(name)?.toUpperCase()).find(Boolean) ?? sent;
    if (isSafeMethod(method) || method === 'QUERY') return 'read';
    return method !== 'POST' || headers.filter(isIdempotencyHeader).size > 0 ? 'write' : undefined;
  },
  operationHeaders: new RegExp(
    `^(${OVERRIDES.join('|')}|content-range|upload-(offset|length|metadata)|access-control-request-method)$`,
  ),
};
