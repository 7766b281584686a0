import {sleep} from '../../support/timers';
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

export const ANYPROXY3_HOOKS = [
  'shouldUseLocalResponse',
  'dealLocalResponse',
  'replaceRequestProtocol',
  'replaceRequestOption',
  'replaceRequestData',
  'replaceResponseStatusCode',
  'replaceResponseHeader',
  'replaceServerResData',
  'replaceServerResDataAsync',
  'pauseBeforeSendingResponse',
  'shouldInterceptHttpsReq',
] as const;
type HookName = (typeof ANYPROXY3_HOOKS)[number];

export function fromAnyProxy3(
  module: Partial<Record<HookName, (...args: unknown[]) => unknown>>,
  name: string,
): Rule {
  const call = <T>(hook: HookName, ...args: unknown[]): T | undefined =>
    (module[hook]?.(...args) ?? undefined) as T | undefined;
  /** Rules keep notes on this object between their hooks. */
  const forwarded = new WeakMap<RuleRequest, object>();

  return {
    name,
    connect(connection) {
      if (connection.plain || !module.shouldInterceptHttpsReq) return undefined;
      return call('shouldInterceptHttpsReq', connectRequestOf(connection)) ? undefined : 'tunnel';
    },

    async request(request) {
      const req = nodeRequestOf(request);
      const [body, replaceBody] = await lendBody(request);
      if (call('shouldUseLocalResponse', req, body)) {
        if (!module.dealLocalResponse) throw new Error('shouldUseLocalResponse needs a dealLocalResponse');
        // Early versions gave it no body.
        const given = module.dealLocalResponse.length === 2 ? [req] : [req, body];
        return new Promise<RuleAnswer>(resolve =>
          call('dealLocalResponse', ...given, (status: number, headers: HeaderObject, content: BodyInit) =>
            resolve({status, headers, body: content}),
          ),
        );
      }
      forwarded.set(request, req);
      const {protocol, options} = optionsOf(request, false);
      applyOptions(
        request,
        call<string>('replaceRequestProtocol', req, protocol) ?? protocol,
        call<RequestOptions>('replaceRequestOption', req, options) ?? options,
      );
      return replaceBody(call('replaceRequestData', req, body));
    },

    async response(response, request) {
      const req = forwarded.get(request);
      if (!req || response.status === 101) return;
      const res = {statusCode: response.status, headers: headerObject(response.headers)};
      response.status = Number(
        call('replaceResponseStatusCode', req, res, response.status) ?? response.status,
      );
      applyHeaders(
        response.headers,
        call<HeaderObject>('replaceResponseHeader', req, res, res.headers) ?? res.headers,
      );
      if (module.replaceServerResDataAsync || module.replaceServerResData) {
        const [body, replaceBody] = await lendBody(response);
        const replaced = module.replaceServerResDataAsync
          ? await new Promise(resolve => call('replaceServerResDataAsync', req, res, body, resolve))
          : call('replaceServerResData', req, res, body);
        replaceBody(replaced);
      }
      const pause = call<number>('pauseBeforeSendingResponse', req, res);
      if (pause) await sleep(pause, request.signal);
    },
  };
}
