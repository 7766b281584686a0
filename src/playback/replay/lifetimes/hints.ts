import type {Entry} from '../../../har/entry';
import {mediaTypeOf} from '../../../message/media-type';
import {isBinaryBody} from '../../../redaction';
import type {AnswerParts} from '../retouch';

/* The quick look that spares most answers, and most runs, the rest of this folder. */

/** No login answers with more, and a long list should not be parsed for one. */
const LARGEST_BODY = 1024 * 1024;
const JWT_OR_KEY = /\.e[wy][\w-]{8}|"kty"/;

/** Whether a body that is stored compressed is worth decoding for a look. */
export const mayBeSearchable = ({response: {body, headers}}: Entry): boolean =>
  Buffer.isBuffer(body) &&
  body.length <= LARGEST_BODY &&
  /json|xml|html|urlencoded|plain/.test(mediaTypeOf(headers));

/** Empty for a body that is large, or that another length would break. */
export function searchableBody({response}: Entry, {headers, body}: AnswerParts): string {
  if (!Buffer.isBuffer(body) || body.length > LARGEST_BODY || response.status === 206) return '';
  return isBinaryBody(headers, body) ? '' : body.toString('latin1');
}

export const textsOf = (entry: Entry, parts: AnswerParts): string[] => [
  ...[...parts.headers, ...parts.trailers].map(([, value]) => value),
  searchableBody(entry, parts),
];

const hintsAtLifetime = (text: string): boolean =>
  JWT_OR_KEY.test(text) ||
  (/exp|valid_?until|not_?after/i.test(text) && /token|jwt|secret_?access|;\s*expires\s*=/i.test(text));

export const mayHoldLifetimes = (entry: Entry, parts: AnswerParts): boolean =>
  textsOf(entry, parts).some(hintsAtLifetime);
