import {aws} from './aws';
import type {Call, Dialect, Effect} from './dialect';
import {git} from './git';
import {graphql} from './graphql';
import {grpc} from './grpc';
import {http} from './http';
import {jsonRpc} from './json-rpc';
import {oauth} from './oauth';
import {objectStorage} from './object-storage';
import {soap} from './soap';
import {webdav} from './webdav';
import {xmlRpc} from './xml-rpc';

/** The first that knows a request decides. */
const DIALECTS: Dialect[] = [
  aws,
  grpc,
  git,
  soap,
  xmlRpc,
  jsonRpc,
  graphql,
  oauth,
  objectStorage,
  webdav,
  http,
];

/** A `plain POST` is a write of no known protocol, which may as well be a question, as a prompt is. */
export type Kind = Effect | 'plain POST';

export function meaningOfCall(call: Call): {kind: Kind; action?: string} {
  for (const dialect of DIALECTS) {
    const kind = dialect.effectOf?.(call);
    if (kind) return {kind, action: kind === 'write' ? dialect.actionOf?.(call) : undefined};
  }
  return {kind: 'plain POST'};
}

/** `name` is in lower case. */
export const isOperationHeader = (name: string): boolean =>
  DIALECTS.some(({operationHeaders}) => operationHeaders?.test(name));
