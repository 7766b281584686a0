import {isSafeMethod} from '../message/request';
import {type Call, type Dialect, fieldsNamed, type GeneratedRule} from './dialect';

const OVERRIDES = ['x-http-method-override', 'x-http-method', 'x-method-override'];

/** Its sender tells two equal requests apart, so the backend does too. */
export const isIdempotencyHeader = (name: string): boolean =>
  /idempoten|^repeatability-|client-?token$|^paypal-request-id$/.test(name);

const TOKEN = String.raw`idempotency[-_]?(?:key|token)|client(?:request)?token|CallerReference`;
const WITH_TOKEN = new RegExp(`(?:^|[&"<])(?:${TOKEN})(?:=|"\\s*:|>)`, 'i');
/** Under this name, a credential is as likely. */
const UUID_TOKEN = /client_token(=|"\s*:\s*")[\da-f]{8}-/i;
const TOKENS: GeneratedRule[] = [
  fieldsNamed('lasting', new RegExp(`^(?:${TOKEN}|client_token)$`, 'i')),
  {life: 'lasting', pattern: new RegExp(`(?<=<(?:${TOKEN})>)[^<]+`, 'gi')},
];

/** The same as the header, in the query or the body. */
const hasToken = ({method, query, body}: Call): boolean =>
  (!isSafeMethod(method) || query.includes('Action=')) &&
  [query, body].some(text => WITH_TOKEN.test(text) || UUID_TOKEN.test(text));

const CACHE_BUSTER = /(?:^|&)(?:_(?:cb|dc)?|(?:cache[-_]?bust(?:er)?|no[-_]?cache))=/i;
const CACHE_BUSTERS: GeneratedRule = {
  life: 'passing',
  field: ([name], part) => part === 'query' && CACHE_BUSTER.test(`${name}=`),
  pattern: /^(?=.*\d).{3}|.{8}/,
};

/** What plain HTTP says, with its common extensions. It leaves only a plain POST undecided. */
export const http: Dialect = {
  effectOf(call) {
    const {method: sent, headers} = call;
    const method = OVERRIDES.map(name => headers.get(name)?.toUpperCase()).find(Boolean) ?? sent;
    if (isSafeMethod(method) || method === 'QUERY') return 'read';
    const isKeyed = headers.filter(isIdempotencyHeader).size > 0 || hasToken(call);
    return method !== 'POST' || isKeyed ? 'write' : undefined;
  },
  generatedIn: call => [
    ...(hasToken(call) ? TOKENS : []),
    ...(CACHE_BUSTER.test(call.query) ? [CACHE_BUSTERS] : []),
  ],
  operationHeaders: new RegExp(
    `^(${OVERRIDES.join('|')}|content-range|upload-(offset|length|metadata)|access-control-request-method)$`,
  ),
};
