import {kindOf} from '../../support/errors';
import {lazyModule} from '../../support/lazy';
import type {Rule} from '../rule';
import type {BodyInit, RuleAnswer} from '../rule-answer';
import type {RuleRequest} from '../rule-request';
import {
  applyHeaders,
  applyOptions,
  connectRequestOf,
  type HeaderObject,
  headerObject,
  lendBody,
  nodeRequestOf,
  optionsOf,
  type RequestOptions,
} from './plain-objects';

const co = lazyModule<(yieldable: unknown) => Promise<unknown>>('co');

export const ANYPROXY4_HOOKS = [
  'beforeSendRequest',
  'beforeSendResponse',
  'beforeDealHttpsRequest',
  'onError',
  'onConnectError',
] as const;
type HookName = (typeof ANYPROXY4_HOOKS)[number];

interface Reply {
  statusCode: number;
  header?: HeaderObject;
  headers?: HeaderObject;
  body?: BodyInit;
}

interface RequestDetail {
  protocol: string;
  url: string;
  requestOptions: RequestOptions;
  requestData: unknown;
  _req: object;
}

const toAnswer = ({statusCode, header, headers, body}: Reply): RuleAnswer => ({
  status: Number(statusCode),
  headers: header ?? headers,
  body,
});

export function fromAnyProxy4(
  module: Partial<Record<HookName, (...args: unknown[]) => unknown>>,
  name: string,
): Rule {
  const call = async <T>(hook: HookName, ...args: unknown[]): Promise<T | undefined> =>
    ((await co()(module[hook]?.(...args))) ?? undefined) as T | undefined;
  /** Rules keep notes on this object between their hooks. Undefined once the rule has answered by itself. */
  const details = new WeakMap<RuleRequest, RequestDetail | undefined>();

  return {
    name,
    async connect(connection) {
      if (connection.plain) return undefined;
      const _req = connectRequestOf(connection);
      const detail = {host: _req.url, _req};
      connection.onError(error => call('onConnectError', detail, error));
      return module.beforeDealHttpsRequest && !(await call('beforeDealHttpsRequest', detail))
        ? 'tunnel'
        : undefined;
    },

    async request(request) {
      const {protocol, options} = optionsOf(request, true);
      const [body, replaceBody] = await lendBody(request);
      const detail: RequestDetail = {
        protocol,
        url: request.url,
        requestOptions: options,
        requestData: body,
        _req: nodeRequestOf(request),
      };
      const result = await call<Partial<RequestDetail> & {response?: Reply}>('beforeSendRequest', detail);
      if (result?.response) return toAnswer(result.response);
      details.set(request, detail);
      const wanted = {...detail, ...result};
      applyOptions(request, wanted.protocol, wanted.requestOptions);
      return replaceBody(wanted.requestData);
    },

    async response(response, request) {
      const detail = details.get(request);
      if (!detail || !module.beforeSendResponse || response.status === 101) return;
      const [body, replaceBody] = await lendBody(response);
      const reply: Reply = {
        statusCode: response.status,
        header: headerObject(response.headers, true),
        body,
      };
      const _res = {statusCode: response.status, headers: headerObject(response.headers)};
      const wanted =
        (await call<{response?: Reply}>('beforeSendResponse', detail, {response: reply, _res}))?.response ??
        reply;
      response.status = Number(wanted.statusCode ?? response.status);
      applyHeaders(response.headers, wanted.header ?? wanted.headers ?? {});
      replaceBody(wanted.body ?? '');
    },

    async error(error, request) {
      // The hook was written for a backend that fails. Its error page would pass for the missing snapshot.
      if (['miss', 'snapshot'].includes(kindOf(error))) return undefined;
      const result = await call<{response?: Reply}>('onError', details.get(request), error);
      if (result?.response) details.delete(request);
      return result?.response && toAnswer(result.response);
    },
  };
}
