import {challengeOf} from '../redaction';
import {type Dialect, fieldsNamed} from './dialect';

const AUTHORIZATION = fieldsNamed('lasting', /^(state|nonce|code_challenge)$/);
const TOKEN_REQUEST = {
  ...fieldsNamed('lasting', /^code_verifier$/),
  derive: challengeOf,
};

/** A login, or the logout of OpenID Connect. */
const asksForAuthorization = (pairs: string): boolean =>
  /(^|&)(post_logout_redirect_uri=|id_token_hint=)/.test(pairs) ||
  (/(^|&)client_id=/.test(pairs) && /(^|&)(response_type|redirect_uri|code_challenge)=/.test(pairs));

/** Each token request issues another token, or spends a code. */
export const oauth: Dialect = {
  effectOf: ({method, body}) =>
    method === 'POST' && /(^|&)grant_type=|"grant_type"\s*:/.test(body) ? 'write' : undefined,
  generatedIn: ({query, body}) => [
    ...(asksForAuthorization(query) || asksForAuthorization(body) ? [AUTHORIZATION] : []),
    ...(body.includes('code_verifier') ? [TOKEN_REQUEST] : []),
  ],
};
