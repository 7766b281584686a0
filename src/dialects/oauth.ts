import type {Dialect} from './dialect';

/** Each token request issues another token, or spends a code. */
export const oauth: Dialect = {
  effectOf: ({method, body}) =>
    method === 'POST' && /(^|&)grant_type=|"grant_type"\s*:/.test(body) ? 'write' : undefined,
};
