import {EventEmitter} from 'node:events';
import {createRequire} from 'node:module';
import path from 'node:path';
import vm from 'node:vm';
import {splitUrl} from '../../message/url';
import {asError} from '../../support/errors';
import type {Rule} from '../rule';
import type {BodyInit} from '../rule-answer';
import type {RuleRequest} from '../rule-request';
import {applyHeaders, type HeaderObject, headerObject} from './plain-objects';

class ScriptResponse {
  body?: BodyInit;

  constructor(
    public statusCode: number,
    public headers: HeaderObject,
    public statusMessage?: string,
  ) {}

  setBody(body: BodyInit): void {
    this.body = body;
    if (!Buffer.isBuffer(body))
      this.headers['content-type'] = typeof body === 'string' ? 'text/plain' : 'application/json';
  }
}

class ScriptRequest extends EventEmitter {
  protocol: string;
  method: string;
  host: string;
  url: string;
  httpVersion: string;
  headers: HeaderObject;
  answer?: ScriptResponse;

  constructor(request: RuleRequest) {
    super();
    const {origin, path: target} = splitUrl(request.url);
    this.protocol = origin.secure ? 'https:' : 'http:';
    this.method = request.method;
    this.host = origin.host;
    this.url = target;
    this.httpVersion = request.httpVersion;
    this.headers = headerObject(request.headers);
  }

  setHeader(name: string, value: HeaderObject[string]): void {
    this.headers[name.toLowerCase()] = value;
  }

  /** `([status][, headers][, body])`: the last argument is the body. */
  respond(...args: unknown[]): ScriptResponse {
    const answer = new ScriptResponse(typeof args[0] === 'number' ? (args.shift() as number) : 200, {});
    if (args.length > 0) answer.setBody(args.pop() as BodyInit);
    for (const [name, value] of Object.entries((args[0] ?? {}) as HeaderObject))
      answer.headers[name.toLowerCase()] = value;
    return (this.answer = answer);
  }
}

/** The scripts of one target, which share a `host`. Without a target, they see every request. */
export function fromNetsleuth(
  scripts: {file: string; source: string}[],
  name: string,
  target?: string,
): Rule {
  const host = Object.assign(new EventEmitter(), {stopOnError: false});
  for (const {file, source} of scripts) {
    const module = {exports: {}};
    const scope = {
      host,
      require: createRequire(file),
      module,
      exports: module.exports,
      __filename: file,
      __dirname: path.dirname(file),
    };
    vm.compileFunction(source.replace(/^#!.*/, ''), Object.keys(scope), {filename: file})(
      ...Object.values(scope),
    );
  }

  /** False if a listener returns that. */
  async function notify(emitter: EventEmitter, event: string, subject: object): Promise<boolean> {
    for (const listener of emitter.rawListeners(event)) {
      try {
        if ((await listener.call(emitter, subject)) === false) return false;
      } catch (error) {
        if (host.stopOnError) throw error;
        console.error(`hcp: the script ${name} failed, and the request goes on: ${asError(error).message}`);
      }
    }
    return true;
  }

  const forwarded = new WeakMap<RuleRequest, ScriptRequest>();
  return {
    name,
    match: target === undefined ? undefined : {host: target},
    async request(request) {
      const req = new ScriptRequest(request);
      if (!(await notify(host, 'request', req))) return false;
      const {answer} = req;
      if (answer)
        return {
          status: answer.statusCode,
          statusText: answer.statusMessage,
          headers: answer.headers,
          body: answer.body,
        };
      forwarded.set(request, req);
      applyHeaders(request.headers, req.headers);
      request.method = req.method;
      request.url = `${req.protocol}//${req.host}${req.url}`;
      return undefined;
    },
    async response(response, request) {
      const req = forwarded.get(request);
      if (!req) return undefined;
      const {status, statusText} = response;
      const res = new ScriptResponse(status, headerObject(response.headers), statusText);
      if (!(await notify(req, 'response', res))) return false;
      response.status = res.statusCode;
      if (res.statusMessage !== statusText) response.statusText = res.statusMessage ?? '';
      applyHeaders(response.headers, res.headers);
      if (res.body !== undefined) response.body = res.body;
      return undefined;
    },
  };
}
