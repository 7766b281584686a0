import {debugChannel} from '../support/debug';
import {aws} from './aws';
import type {Call, Dialect, Effect, GeneratedRule} from './dialect';
import {git} from './git';
import {graphql} from './graphql';
import {grpc} from './grpc';
import {http} from './http';
import {jsonRpc} from './json-rpc';
import {oauth} from './oauth';
import {objectStorage} from './object-storage';
import {signedUrls} from './signed-urls';
import {soap} from './soap';
import {socketIo} from './socket-io';
import {webdav} from './webdav';
import {xmlRpc} from './xml-rpc';

export type {GeneratedRule, Life, RequestPart} from './dialect';

const debug = debugChannel('dialects');

/** The first that knows a request decides. */
const DIALECTS: Record<string, Dialect> = {
  aws,
  grpc,
  git,
  soap,
  xmlRpc,
  jsonRpc,
  graphql,
  oauth,
  objectStorage,
  signedUrls,
  socketIo,
  webdav,
  http,
};

const NAMED = Object.entries(DIALECTS);

/** A `plain POST` is a write of no known protocol, which may as well be a question, as a prompt is. */
export type Kind = Effect | 'plain POST';

export function meaningOfCall(call: Call): {kind: Kind; action?: string} {
  for (const [name, dialect] of NAMED) {
    const kind = dialect.effectOf?.(call);
    if (!kind) continue;
    debug?.('%s takes a %s for a %s', name, call.method, kind);
    return {kind, action: kind === 'write' ? dialect.actionOf?.(call) : undefined};
  }
  return {kind: 'plain POST'};
}

export function generatedRulesOf(call: Call): GeneratedRule[] {
  const rules: GeneratedRule[] = [];
  for (const [, dialect] of NAMED) rules.push(...(dialect.generatedIn?.(call) || []));
  return rules;
}

/** `name` is in lower case. */
export const isOperationHeader = (name: string): boolean =>
  Object.values(DIALECTS).some(({operationHeaders}) => operationHeaders?.test(name));
