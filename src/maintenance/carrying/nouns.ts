import type {RecordedRequest} from '../../har/entry';
import {nounOf} from '../../matching/issued';
import {splitQuery, splitUrl} from '../../message/url';

/* A plain id such as 7 means nothing without its noun: `orderId`, `order: {id}` and `/orders/7` all say "order". */

const anyOf = (words: string): Set<string> => new Set(words.split(' ').map(nounOf));

const ID = anyOf('id uuid guid gid pk number no key slug ref handle');
const PAGE = anyOf('page next cursor after offset marker continuation');
const VERSION = anyOf('version rev revision etag match');
const TOKEN = /token|[cx]srf|nonce|ticket|session/i;
const NAME = anyOf('name username login alias code identifier');
/** These say what a thing is to another, and not what kind it is. */
const ROLE = anyOf(
  'owner author parent child assignee creator member sender recipient source target from to by',
);

const wordsOf = (name: string): string[] => (name.match(/[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+/g) ?? []).map(nounOf);

/** Empty for a bare `id`. */
export const nounsOf = (name: string): string[] =>
  wordsOf(name)
    .filter(word => !ID.has(word))
    .map(word => (PAGE.has(word) ? 'page' : VERSION.has(word) ? 'version' : word));

/** Those of the last step of a path that is a word. */
export function nounsOfPath(path: string): string[] {
  const steps = splitQuery(path)[0].split('/');
  return nounsOf(steps.findLast(step => /^[a-z][a-z_.-]*$/i.test(step))?.replace(/\.\w+$/, '') ?? '');
}

/** What a request is about: its procedure if it calls one, or else its path. */
export function nounsOfRequest({url, body}: RecordedRequest): string[] {
  const start = Buffer.isBuffer(body) ? body.toString('latin1', 0, 500) : '';
  const method =
    start.includes('"params"') || start.includes('"jsonrpc"')
      ? /"method"\s*:\s*"([^"]+)/.exec(start)?.[1]
      : undefined;
  return method ? nounsOf(method) : nounsOfPath(splitUrl(url).path);
}

export const shareNoun = (one: string[], other: string[]): boolean => one.some(noun => other.includes(noun));

export const namesId = (name: string): boolean => ID.has(wordsOf(name).at(-1) ?? '');

export const namesName = (name: string): boolean => NAME.has(wordsOf(name).at(-1) ?? '');

export const namesRole = (name: string): boolean => wordsOf(name).some(word => ROLE.has(word));

export const namesToken = (name: string): boolean => TOKEN.test(name);

/** Whether a field's value is there to be sent back. */
export const namesHandle = (name: string): boolean =>
  namesId(name) || namesToken(name) || shareNoun(nounsOf(name), ['page', 'version']);
