import {hash} from 'node:crypto';
import type {Kind} from '../dialects';
import {serialize, type Shape} from '../message/shape';
import {PLACEHOLDERS} from '../redaction';
import {legalName} from '../support/file-names';
import {MARK} from './generated/finder';
import type {GeneratedValue} from './generated/value';
import type {Reading} from './request-shape';

/** What makes two requests the same one, and so where their snapshot lives. */
export interface Key {
  readonly id: string;
  readonly method: string;
  readonly kind: Kind;
  /** The procedure that a write calls, where the URL does not name it. */
  readonly action?: string;
  /** The headers that carry the operation or its data, a line each. They choose among the key's entries. */
  readonly operation: string;
  /** Stands for all of the URL that counts. */
  readonly url: string;
  readonly folder: string;
  /** The start of the file name, which requests with the same method and path share. */
  readonly stem: string;
  /** Host and path, and the same without the last step: what a write bears on. */
  readonly resource: string;
  readonly parent: string;
  /** What the client may have made up. Only the lasting values count in the id. */
  readonly values: readonly GeneratedValue[];
  /** The same for two requests that differ only in those. */
  readonly likeness?: string;
  /** If its path has one: how the stems of such requests start. */
  readonly stemStart?: string;
  /** Of an imported request: the same for the other spellings that it may have had. */
  readonly looseId?: string;
  /** How much was known when its request was redacted. A later secret may give that request another key. */
  readonly secretsVersion: number;
}

/** Stands in a file name where the path has a secret. */
export const SECRET_MARK = '~';

// UTF-16, as UTF-8 would make lone surrogates alike.
const idOf = (shape: Shape): string => hash('sha256', Buffer.from(serialize(shape), 'utf16le'));

function stemFor(method: string, path: string): string {
  const steps = (path.includes('__') ? path.split(PLACEHOLDERS) : [path]).map(step =>
    step.replace(/[^a-z\d_.]+/gi, '-').toLowerCase(),
  );
  return (method.replace(/\W/g, '_') + steps.join(SECRET_MARK)).slice(0, 60).replace(/-+$/, '');
}

export function keyOf(
  {shape, kind, action, operation, values, likeness}: Reading,
  secretsVersion: number,
): Key {
  const [method, host, port, path] = ['method', 'host', 'port', 'path'].map(
    part => shape.get(part) as string,
  );
  const openPath = likeness?.get('path') as string | undefined;
  const authority = port ? `${host}:${port}` : host;
  const resource = authority + path.replace(/\/$/, '');
  return {
    id: idOf(shape),
    method,
    kind,
    action,
    operation,
    url: authority + path + serialize(shape.get('query')!),
    folder: legalName(authority.replace(/[^a-z\d.-]/g, '_').slice(-80)),
    stem: stemFor(method, path),
    resource,
    parent: resource.replace(/\/[^/]*$/, ''),
    values,
    likeness: likeness && idOf(likeness),
    // A file's name has the path as it was escaped.
    stemStart: openPath?.includes(MARK) ? stemFor(method, /^[\w/.-]*/.exec(openPath)![0]) : undefined,
    secretsVersion,
  };
}

/** The same for all JSON-RPC requests to one URL. */
export const rpcEndpointOf = ({url, values}: Key): string | undefined =>
  values.some(({life}) => life === 'rpc id') ? `rpc ${url}` : undefined;

/** A name that all keys with a `looseId` share. */
export const LOOSE = 'loose';

/** All that a snapshot can be looked for by. */
export const namesOf = (key: Key): string[] =>
  [key.id, key.likeness, rpcEndpointOf(key), key.looseId, key.looseId && LOOSE].filter(
    name => name !== undefined,
  );

export const fileNameOf = ({stem, id}: Key): string => `${stem}-${id.slice(0, 12)}.har`;

/** Undefined for a name that a person chose. */
export const stemOf = (fileName: string): string | undefined => /^(.*)-[\da-f]{12}\.har$/.exec(fileName)?.[1];

/** No whole stem ends in a dash, so one marks a stem that was cut to keep its path short. */
export const cutStem = (stem: string, length: number): string => `${stem.slice(0, Math.max(1, length - 1))}-`;

export const isCutStem = (stem: string): boolean => stem.endsWith('-');

/** As `stemOf`, but whole again where the name has only the start of this key's stem. */
export function wholeStemOf(fileName: string, key: Key): string | undefined {
  const stem = stemOf(fileName);
  return stem && stem === cutStem(key.stem, stem.length) ? key.stem : stem;
}

export const withoutPortSuffix = (folder: string): string => folder.replace(/_\d+$/, '');
