import type {LoadedEntry} from '../har/foreign';
import {CONDITION_HEADERS} from '../matching/conditions';
import {meansNow} from '../matching/generated/times';
import type {RequestKeys} from '../matching/request-keys';
import type {Variants} from '../matching/variants';
import type {WholeBody} from '../message/body';
import {codingsOf, decodeWhole} from '../message/codings';
import {endToEnd, endToEndWithUpgrade} from '../message/headers';
import {LimitError} from '../message/limits';
import type {ProxyRequest} from '../message/request';
import {Spool} from '../message/spool';
import {splitUrl} from '../message/url';
import {RequestQuestion} from '../playback/question';
import type {Fetched, SnapshotWriter} from '../playback/record/snapshot-writer';
import {Scope} from '../playback/scope';
import type {Redactor} from '../redaction';
import {loggedName} from '../store/log';
import type {SnapshotStore} from '../store/snapshot-store';
import {now} from '../support/clock';
import type {Call} from '../timeline/call';
import {debug} from './log';

/** Why an entry would give a wrong answer, if it would. */
export function whyUnsound({request, response, anyHeaders}: LoadedEntry): string | undefined {
  if (request.method === 'CONNECT') return 'it is a CONNECT, which only opens a tunnel';
  if (request.httpVersion !== '2.0' && !/^[A-Z][A-Z\d_-]*$/.test(request.method))
    return 'its method is not one that the proxy takes';
  if (/[^\w.:[\]-]/.test(splitUrl(request.url).origin.host)) return 'its host is not a valid name';
  if (response.headers.has('x-hcp-error')) return "it is the proxy's own error, not the backend's answer";
  if (anyHeaders) return undefined;
  if (response.status === 304 && !CONDITION_HEADERS.some(name => request.headers.has(name))) {
    return 'it is a 304, but the condition of its request was not saved';
  }
  return response.status === 206 && !request.headers.has('range')
    ? 'it is a 206, but its Range was not saved'
    : undefined;
}

/** A large body is keyed and stored in another way than a small one, so it must arrive as it would live. */
function asReceived(body: Buffer, maxBodySize: number): WholeBody {
  const spool = new Spool(maxBodySize);
  spool.append(body);
  return spool.toBody();
}

export interface Imported {
  files: Set<string>;
  /** The reason for each entry that was past a limit. */
  refusals: string[];
}

interface Needs {
  store: SnapshotStore;
  keys: RequestKeys;
  variants: Variants;
  redactor: Redactor;
  /** One for all sessions, as a later one may show that a value in an earlier one is a credential. */
  writer: SnapshotWriter;
  maxBodySize: number;
}

/** Stores entries as if their traffic were being recorded: redacted, and each a step of its session's timeline. */
export class Importer {
  constructor(private readonly needs: Needs) {}

  /** `scopeNames` has one for each session. */
  async import(sessions: LoadedEntry[][], scopeNames: string[]): Promise<Imported> {
    const {writer, redactor} = this.needs;
    const imported: Imported = {files: new Set(), refusals: []};
    try {
      for (const [i, entries] of sessions.entries()) {
        const session = new Session(this.needs, redactor.maskName(scopeNames[i]));
        for (const {time, happen} of eventsOf(entries)) {
          try {
            session.time = time;
            const fetched = await happen(session);
            if (!fetched) continue;
            const {file, changed} = await writer.write(fetched);
            imported.files.add(file);
            debug?.(
              'imported an entry into %s: %s',
              loggedName(file),
              changed ? 'it is new' : 'it was there',
            );
          } catch (error) {
            if (!(error instanceof LimitError)) throw error;
            imported.refusals.push(error.reason);
          }
        }
      }
    } finally {
      await writer.close([]);
    }
    return imported;
  }
}

interface Event {
  time: number;
  happen: (session: Session) => Promise<Fetched | void>;
}

/** The start and the answer of each entry, in their order, so that requests overlap as they did. */
function eventsOf(entries: LoadedEntry[]): Event[] {
  const starts = entries.toSorted((a, b) => a.startedAt - b.startedAt);
  return starts
    .flatMap((entry, i): Event[] => [
      {time: entry.startedAt, happen: session => session.start(entry)},
      // Some tools give every entry the same date, which then says nothing about overlaps.
      {
        time: entry.startedAt + (starts[i + 1]?.startedAt === entry.startedAt ? 0 : entry.wait),
        happen: session => session.answer(entry),
      },
    ])
    .sort((a, b) => a.time - b.time);
}

/** One file's traffic, on its way through a timeline. */
class Session {
  time = 0;
  readonly #scope: Scope;
  readonly #started = new Map<LoadedEntry, Pick<Fetched, 'request' | 'key' | 'file'> & {call?: Call}>();

  constructor(
    private readonly needs: Needs,
    scopeName: string,
  ) {
    this.#scope = new Scope(scopeName, scopeName ? new Scope() : undefined, () => this.time);
  }

  async start(entry: LoadedEntry): Promise<void> {
    const {keys, store, variants, maxBodySize} = this.needs;
    const {folder, timeline} = this.#scope;
    const upgrade = entry.conversation && 'websocket';
    const request: ProxyRequest = {
      ...entry.request,
      ...splitUrl(entry.request.url),
      body: asReceived(entry.request.body, maxBodySize),
      upgrade,
    };
    for (const {headers} of upgrade ? [request, entry.response] : [])
      headers.set('Connection', 'Upgrade').set('Upgrade', 'websocket');
    let key = await keys.identify(request);
    if (!entry.anyBody && key.values.some(({life}) => life === 'time'))
      key = keys.keyOf(await keys.describe(request), (_text, instants) =>
        meansNow(instants, entry.startedAt),
      );
    const question = new RequestQuestion(
      {variants, keeper: {isFresh: () => false}, canAsk: true},
      {request, scope: this.#scope, key, headers: request.headers},
      store.find(folder, key, now()),
    );
    const call = entry.anyBody || entry.steps ? undefined : timeline.ask(timeline.consider(question, true));
    this.#started.set(entry, {request, key, file: store.fileOf(folder, key), call});
  }

  /** Nothing for an entry whose request was refused. */
  async answer(entry: LoadedEntry): Promise<Fetched | void> {
    const started = this.#started.get(entry);
    if (!started) return;
    const {call, ...place} = started;
    const {response, anyBody, anyHeaders, isLoose} = entry;
    const {maxBodySize} = this.needs;
    // Later reads depend on a write even if its answer cannot be kept.
    call?.answered(response.status, 'backend');
    call?.end();
    const headers = (entry.conversation ? endToEndWithUpgrade : endToEnd)(response.headers);
    const isWire =
      entry.isWire ||
      (response.encoded &&
        (await decodeWhole(response.body, codingsOf(headers), {maxBodySize})) !== undefined);
    // Without the request's Accept-Encoding, which some tools leave out, any client would be sent the coding.
    if (!isWire && response.body.length > 0 && !place.request.headers.has('accept-encoding'))
      headers.delete('content-encoding');
    const capture = {
      ...entry,
      response: {...response, headers, trailers: () => response.trailers},
      body: asReceived(response.body, maxBodySize),
      chunks: response.chunks,
      open: response.open,
      isDecoded: !isWire,
      isRedacted: response.redacted,
    };
    return {
      ...place,
      scope: this.#scope.folder,
      capture,
      take: call?.take,
      placement: entry,
      anyBody,
      anyHeaders,
      isLoose,
    };
  }
}
