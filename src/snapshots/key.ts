import {createHash} from 'node:crypto';
import type {RecordedRequest} from '../har/entry';
import {splitQuery, splitUrl} from '../message/url';

/** What makes two requests the same one, and so where their snapshot lives. */
export interface Key {
  readonly id: string;
  readonly folder: string;
  /** The start of the file name, which requests with the same method and path share. */
  readonly stem: string;
}

export const digestOf = (bytes: Buffer): string =>
  `sha256-${createHash('sha256').update(bytes).digest('base64')}`;

export function keyOf({method, url, body}: Pick<RecordedRequest, 'method' | 'url' | 'body'>): Key {
  const {origin, path} = splitUrl(url);
  const bodyDigest = Buffer.isBuffer(body) ? digestOf(body) : body.digest;
  const slug = splitQuery(path)[0]
    .replace(/[^a-z\d_.]+/gi, '-')
    .toLowerCase();
  const host = origin.host.replace(/[^a-z\d.-]/g, '_').slice(-80);
  return {
    id: createHash('sha256').update(`${method} ${url} ${bodyDigest}`).digest('hex'),
    // Windows reserves device names and drops a final dot; a leading dot is for our own folders.
    folder: host.replace(/^(?=\.|(con|prn|aux|nul|com\d|lpt\d)(\.|$))|\.$/g, '_'),
    stem: `${method.replace(/\W/g, '_')}${slug}`.slice(0, 60).replace(/-+$/, ''),
  };
}

export const fileNameOf = ({stem, id}: Key): string => `${stem}-${id.slice(0, 12)}.har`;
