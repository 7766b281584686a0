import {byAction, type Dialect} from './dialect';

export const xmlRpc: Dialect = byAction(({method, body}) =>
  method === 'POST' ? /<methodCall>\s*<methodName>\s*([^<\s]+)/.exec(body.slice(0, 1000))?.[1] : undefined,
);
