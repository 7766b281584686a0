import type {Entry} from '../har/entry';
import type {HeaderList} from '../message/headers';
import {looksBinary} from '../message/media-type';
import {percentDecode, splitQuery, splitUrl} from '../message/url';
import {barePlaceholders, placeholdersInHeader} from '../redaction';
import type {Snapshot} from './snapshot';

/*
 * The values by which a request may depend on an answer. One that looks made by a machine stands for itself. A plain
 * id such as 7 means nothing without its noun, and is given as `order:7`.
 */

interface Message {
  headers: HeaderList;
  body: unknown;
}

/** Ids stand early in an answer, and those of a huge list would only fill memory. */
const MOST_BYTES = 256 * 1024;

const ORDINARY_HEADER =
  /^(accept|access-control-|cache-control|content-(?!location)|date|expires|host|keep-alive|last-modified|origin|sec-|server|strict-|user-agent|vary|x-powered-by|x-stainless-)/i;
const WORD = /[\w-]{4,}/g;
const NO_TOKEN = /^(\d{4}-\d\d-\d\d(T\d\d)?|\d+Z|utf-?8|__secret_.*)$/i;
/** A JSON member, a parameter or an element whose name says that it is an id. */
const NAMED_ID =
  /(?<![\w-])(?:([a-z]\w*?)(?:[_-]id|Id|ID)|id|ID|Id|number|slug)(?:"\s*:\s*"?|=|>)([\w-]{1,40})(?![\w-])/g;

/** What a client calls the thing that it makes. */
const OWN_NAME = /(?<![\w-])(?:id|name|user_?name|login|slug|key)(?:"\s*:\s*"|=)([\w-]{1,40})(?=["&]|$)/gi;

/** The noun of an id that a write gave out, for a request that uses it under another noun. */
const ANY_NOUN = '*';

function textOf({body}: Pick<Message, 'body'>): string {
  return Buffer.isBuffer(body) && !looksBinary(body) ? body.toString('latin1', 0, MOST_BYTES) : '';
}

function valuesOf({headers}: Message): string[] {
  return [...headers].flatMap(([name, value]) => (ORDINARY_HEADER.test(name) ? [] : value));
}

function isToken(word: string): boolean {
  if (/\d/.test(word)) return (word.length >= 8 || /[a-z]/i.test(word)) && !NO_TOKEN.test(word);
  return word.startsWith('__redacted_') || (word.length >= 20 && /[A-Z]{2}/.test(word) && /[a-z]/.test(word));
}

const unescaped = (text: string): string => percentDecode(text).replace(/\\(?:[nrt]|u[\da-f]{4})/gi, ' ');
const tokensIn = (text: string): string[] =>
  (barePlaceholders(unescaped(text)).match(WORD) ?? []).filter(isToken);

/** The same for a word's singular and its plural. */
export const nounOf = (name: string): string =>
  name
    .toLowerCase()
    .replace(/[_-]|\.\w+$/g, '')
    .replace(/ies$/, 'y')
    .replace(/e?s$|e$/, '');

const stepsOf = (url: string): string[] =>
  splitQuery(url.replace(/^\w+:\/\/[^/]*/, ''))[0]
    .split('/')
    .filter(Boolean);

const collectionOf = (url: string): string => stepsOf(url).findLast(step => !/^\d+$/.test(step)) ?? '';

function idsIn(text: string, url: string): string[] {
  return [...text.matchAll(NAMED_ID)].map(([, noun = collectionOf(url), id]) => `${nounOf(noun)}:${id}`);
}

function idsInPath(url: string): string[] {
  const steps = stepsOf(url);
  return steps.slice(1).map((step, i) => `${nounOf(steps[i])}:${step.replace(/\.\w+$/, '')}`);
}

/** Undefined unless it is a plain id that is unlikely to be another thing's too. */
export function withAnyNoun(value: string): string | undefined {
  const id = /^\w*:(\d{2,})$/.exec(value)?.[1];
  return id && `${ANY_NOUN}:${id}`;
}

export function sentBy(request: Message & {url: string}): Set<string> {
  const {url} = request;
  const [path, body, headers] = [splitUrl(url).path, textOf(request), valuesOf(request)];
  return new Set([
    ...tokensIn([path, body, ...headers].join('\n')),
    ...headers.flatMap(placeholdersInHeader).map(barePlaceholders).filter(isToken),
    ...idsInPath(url),
    ...idsIn(`${path}\n${body}`, url),
  ]);
}

/** Without what only comes back from the request. */
export function issuedBy({request, response, conversation = []}: Entry): Set<string> {
  const messages = conversation.flatMap(({fromClient, data}) => (fromClient ? [] : textOf({body: data})));
  const body = [response.encoded ? '' : textOf(response), ...messages].join('\n');
  const sent = sentBy(request);
  const all = [
    ...tokensIn([body, ...valuesOf(response)].join('\n')),
    ...idsIn(body, request.url),
    ...idsInPath(response.headers.get('location') ?? '').slice(-1),
  ];
  return new Set(all.filter(value => !sent.has(value)));
}

/** The ids and names of what a write has made, as opposed to those of other things that it names. */
export function createdBy(entry: Snapshot): string[] {
  const {key, request, response} = entry;
  if (key.kind === 'read' || response.status >= 400) return [];
  if (key.method !== 'POST') return response.status === 201 ? idsInPath(request.url).slice(-1) : [];
  const own = `${nounOf(collectionOf(request.url))}:`;
  const named = [...textOf(request).matchAll(OWN_NAME)].map(([, name]) => own + name);
  return [...new Set([...[...issuedBy(entry)].filter(value => value.startsWith(own)), ...named])];
}
