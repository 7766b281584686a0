import type {Socket} from 'node:net';
import type {Matcher} from '../matcher';
import type {Rule} from '../rule';
import type {RuleAnswer} from '../rule-answer';
import type {RuleRequest} from '../rule-request';

type PerRequest<T> = T | ((request: RuleRequest) => T | Promise<T>);

const valueFor = <T extends string | RuleAnswer>(
  value: PerRequest<T>,
  request: RuleRequest,
): T | Promise<T> => (typeof value === 'function' ? value(request) : value);

/** An origin alone keeps the request's path and query. */
async function urlFor(target: PerRequest<string>, request: RuleRequest): Promise<string> {
  const url = await valueFor(target, request);
  return /^\w+:\/\/[^/?#]+$/.test(url) ? url + request.url.replace(/^\w+:\/\/[^/]+/, '') : url;
}

export const respond = (match: Matcher, answer: PerRequest<RuleAnswer>): Rule => ({
  name: 'respond',
  match,
  request: request => valueFor(answer, request),
});

export const block = (match: Matcher): Rule => ({name: 'block', match, request: () => false});

/** Tells the client to go elsewhere. */
export const redirect = (match: Matcher, to: PerRequest<string>, status = 302): Rule => ({
  name: 'redirect',
  match,
  request: async request => ({status, headers: {Location: await urlFor(to, request)}}),
});

/** Goes elsewhere without telling the client. */
export const rewrite = (match: Matcher, to: PerRequest<string>): Rule => ({
  name: 'rewrite',
  match,
  async request(request) {
    request.url = await urlFor(to, request);
  },
});

/** Reaches the backend in every mode, and is never recorded. */
export const passthrough = (match: Matcher): Rule => ({
  name: 'passthrough',
  match,
  request(request) {
    request.record = false;
  },
});

/** Plays the server for an address such as `db.test:5432`, which `intercept()` then routes whatever it carries. */
export const tcp = (match: Matcher, onConnection: (socket: Socket) => unknown): Rule => ({
  name: 'tcp',
  match,
  tcp: true,
  connect: () => onConnection,
});
