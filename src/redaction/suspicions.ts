import {isUtf8} from 'node:buffer';
import type {Entry, RecordedBody} from '../har/entry';
import {looksBinary} from '../message/media-type';
import {percentDecode, splitQuery, splitUrl} from '../message/url';
import {findByForm} from './forms';
import type {GivenValues} from './given-values';
import {longRunsIn} from './long-runs';
import {randomLength, UUID} from './looks';
import {namesData} from './name-kinds';
import {judge, judgedPairsIn, SUSPICIOUS_LENGTH} from './name-rule';
import type {CredentialNames} from './names';
import {holdsStoredSecret, secretBinaryFieldsIn, secretColumnsIn} from './other-layouts';
import {hasPlaceholder} from './placeholders';

/** A value in a redacted entry that may be a credential all the same. */
export interface Suspicion {
  /** Without the value. */
  place: string;
  advice: string;
}

const LARGEST_BODY = 1024 * 1024;
/** What follows one of these in a path is a digest. */
const DIGEST_FOLLOWS =
  /(?:commits?|blobs?|trees?|objects?|compare|statuses|archive|raw|(?:tar|zip)ball|tags?|refs?|sha\d*|md5|hash(?:es)?|digests?|manifests|layers|images|containers|txs?|transactions?|blocks?|address(?:es)?|accounts?|avatars?|gists|ipfs|traces?|assets|static)\/$/i;
/** Standard headers, and those that trace, sign or tag a request. */
const ORDINARY_HEADER =
  /^(?:accept|content-|if-|sec-|user-agent|referer|origin|host|baggage|x-amz-|x-ms-|x-goog-|x-stainless-|upload-|dpop|newrelic|(?:x-)?b3)|trace|idempoten|checksum|sign/i;

/** An id has a noun before it, as in `cus_Nf3...`, or is a UUID or a ULID. */
const isLongAndRandom = (value: string): boolean =>
  /^[\w+/=-]+$/.test(value) &&
  value.length >= 28 &&
  randomLength(value) >= SUSPICIOUS_LENGTH &&
  !UUID.test(value.slice(-36)) &&
  !/^(?:0x|[a-z]{2,12}[_-](?:[a-z]{2,8}_)?[A-Za-z\d]+$|eyJ)/.test(value);

const either = (secret: string, data: string): string =>
  `If it is a credential, ${secret}; if not, set redact: {keep: ['${data}']}.`;
const DECLARE = 'name it in "secrets"';

/** `madeUp` are the generated values of its request. */
export function suspicionsIn(
  {request, response, conversation = []}: Entry,
  names: CredentialNames,
  given: GivenValues,
  madeUp: string[],
): Suspicion[] {
  const found = new Map<string, string>();
  const isUnexplained = (value: string): boolean =>
    !madeUp.some(text => text.length >= 8 && value.includes(text)) && !given.isData(value, 'place');
  const noteNamed = (place: string, option: string, name: string): unknown =>
    found.set(`${place} ${name}`, either(`set redact: {${option}: ['${name}']}`, name));
  const noteUnnamed = (place: string, name: string): unknown =>
    names.isKept(name) || found.set(place, either(DECLARE, name));
  const isSuspect = (name: string, value: string): boolean =>
    !names.isKept(name) &&
    !hasPlaceholder(value) &&
    (judge(name, value, 'request') !== 'data' || (isLongAndRandom(value) && !namesData(name))) &&
    isUnexplained(value);

  const [path, query = ''] = splitQuery(splitUrl(request.url).path);
  for (const {0: step, index} of path.matchAll(/[^/.]{28,}/g)) {
    const start = path.slice(0, index).replace(/[^/]{28,}/g, '*');
    const isDigest = DIGEST_FOLLOWS.test(start) || path[index - 1] === '.';
    if (!isDigest && !names.isKeptPath(path) && isLongAndRandom(step) && isUnexplained(step))
      found.set(`request path ${start}*`, either(DECLARE, `${start}*`));
  }
  for (const [, name, value] of query.matchAll(/([^&=]+)=([^&]{20,})/g))
    if (isSuspect(percentDecode(name), percentDecode(value)))
      noteNamed('request query', 'query', percentDecode(name));
  for (const [name, value] of request.headers)
    if (value.length >= 28 && !ORDINARY_HEADER.test(name) && isSuspect(name, value))
      noteNamed('request header', 'headers', name.toLowerCase());

  for (const [name, value] of request.headers)
    if (/^sec-websocket-protocol$/i.test(name) && value.split(/[ ,.]+/).some(part => isSuspect(name, part)))
      noteUnnamed(`request header ${name.toLowerCase()}`, name.toLowerCase());

  const inBody = (side: 'request' | 'response', body: RecordedBody): void => {
    if (!Buffer.isBuffer(body) || body.length === 0 || body.length > LARGEST_BODY) return;
    const text = body.toString('latin1');
    const isBinary = looksBinary(body);
    const inBinary = isBinary ? findByForm(text, longRunsIn(text)).map(({name}) => name) : [];
    if (isBinary || !isUtf8(body)) inBinary.push(...secretBinaryFieldsIn(text, side));
    for (const name of inBinary) noteUnnamed(`binary ${side} body (${name})`, name);
    if (isBinary) return;
    for (const name of secretColumnsIn(text)) noteUnnamed(`${side} body column ${name}`, name);
    if (!names.isKept('value') && holdsStoredSecret(path, text)) noteNamed(`${side} body`, 'body', 'value');
    for (const [{name, value, notation}] of judgedPairsIn(text, names, side)) {
      if (hasPlaceholder(value) || (side === 'request' && !isUnexplained(value))) continue;
      if (notation === 'list') found.set(`${side} body ${name}`, either(DECLARE, name));
      else noteNamed(`${side} body`, 'body', name);
    }
  };
  inBody('request', request.body);
  if (!response.encoded) inBody('response', response.body);
  for (const {fromClient, data} of conversation) inBody(fromClient ? 'request' : 'response', data);
  return [...found].map(([place, advice]) => ({place, advice}));
}
