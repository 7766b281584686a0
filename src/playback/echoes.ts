import type {Entry} from '../har/entry';
import {echoedHeadersOf, echoedPairs} from '../matching/generated/echoed-headers';
import {Translation, Translator} from '../matching/generated/translation';
import type {GeneratedValue} from '../matching/generated/value';
import {roleOfHeader} from '../matching/header-roles';
import type {Snapshot} from '../matching/snapshot';
import type {HeaderList} from '../message/headers';
import {isStreamType, mediaTypeOf} from '../message/media-type';
import {isTelling} from '../redaction';
import type {KeyedRequest} from './keyed-request';
import type {Echo} from './replay/retouch';

/* Once it is known which entry stands for a request, its passing values have their pairs too. */

type Kept = Entry & Pick<Snapshot, 'key'>;

const OTHER_RETRIES =
  'does not repeat its idempotency key where the recording did, or the other way round, so the backend may answer otherwise. Record it again with HCP_MODE=record.';

function passingPairs({key}: KeyedRequest, entry: Kept): [live: GeneratedValue, recorded: GeneratedValue][] {
  if (key.values.length === 0 || key.likeness !== entry.key.likeness) return [];
  return key.values.flatMap((value, i) => (value.isDropped ? [[value, entry.key.values[i]]] : []));
}

const idempotencyKey = (value: string): GeneratedValue => ({
  text: value.replace(/^"(.*)"$/, '$1'),
  life: 'lasting',
  part: 'header',
  isDropped: false,
});

/** Pairs for the rest of the scope what later answers may give back. False if an idempotency key has another pair. */
export function bindPassing(keyed: KeyedRequest, entry: Kept): boolean {
  const {scope, key, transit} = keyed;
  const {bindings} = scope;
  for (const [live, recorded] of passingPairs(keyed, entry))
    if (key.kind !== 'read' || live.life === 'rpc id') bindings.bind(live, recorded);
  if (key.kind !== 'write') return true;

  let agrees = true;
  for (const [name, value] of transit.request.headers) {
    const old = roleOfHeader(name) === 'idempotency' && entry.request.headers.get(name.toLowerCase());
    if (!old || !isTelling(value) || /first-sent/i.test(name)) continue;
    const [live, recorded] = [value, old].map(idempotencyKey);
    const paired = bindings.recordedOf(live);
    if (paired === undefined && !bindings.isClaimed(recorded)) bindings.bind(live, recorded);
    else agrees &&= paired === recorded.text;
  }
  return agrees;
}

/** The replies to calls that were posted elsewhere come in such an answer, as with MCP's first transport. */
const mayCarryReplies = ({key}: KeyedRequest, answer: HeaderList): boolean =>
  key.method === 'GET' && isStreamType(mediaTypeOf(answer));

/** For a backend's answer, before it is stored. Undefined if there is nothing to translate. */
export function translatorToRecorded(keyed: KeyedRequest, answer: HeaderList): Translator | undefined {
  const {toRecorded, idsToRecorded} = keyed.scope.bindings;
  const all = mayCarryReplies(keyed, answer) ? [toRecorded, idsToRecorded] : [toRecorded];
  return all.every(({isEmpty}) => isEmpty) ? undefined : new Translator(all, answer);
}

/** Notes that `entry` answers. Gives nothing if its answer needs no live values and waits for none. */
export function echoFor(
  keyed: KeyedRequest,
  entry: Snapshot,
  how: {isNewStep: boolean; isHeld: boolean; warn: (text: string) => void},
): Echo | undefined {
  const {bindings} = keyed.scope;
  // What it gives back of a write that is yet to come was not handed out by the backend.
  if (!how.isHeld && !entry.conversation) bindings.heard.note(entry);
  if (!bindPassing(keyed, entry) && how.isNewStep) how.warn(OTHER_RETRIES);
  const isPlain = keyed.key.values.length === 0 && echoedHeadersOf(entry).length === 0;
  if (isPlain && !how.isHeld && bindings.toLive.isEmpty && bindings.idsToLive.isEmpty) return undefined;

  const own = new Translation();
  for (const [live, recorded] of passingPairs(keyed, entry)) own.add(recorded, live.text);
  const sent = keyed.transit.request.headers;
  const {headers} = entry.response;
  for (const {name, was, now} of echoedPairs(entry, sent)) {
    own.add({text: was, life: 'passing'}, now);
    if (was !== now && headers.get(name) === was) own.headers.set(name, now);
  }
  const all = [own, bindings.toLive, ...(mayCarryReplies(keyed, headers) ? [bindings.idsToLive] : [])];
  let last: {version: number; translator?: Translator} | undefined;
  return () => {
    const {version} = bindings;
    if (last?.version === version) return last.translator;
    const isNeeded = all.some(({isEmpty}) => !isEmpty);
    last = {version, translator: isNeeded ? new Translator(all, headers, how.warn) : undefined};
    return last.translator;
  };
}
