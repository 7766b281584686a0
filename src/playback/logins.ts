import path from 'node:path';
import {fileNameOf, type Key} from '../matching/key';
import type {Snapshot} from '../matching/snapshot';
import {isSuccess} from '../matching/statuses';
import {ignore} from '../message/body';
import {barePlaceholders, PLACEHOLDERS} from '../redaction';
import {allSnapshotFiles} from '../store/har-files';
import type {SnapshotStore} from '../store/snapshot-store';
import {lazy} from '../support/lazy';
import {listIn} from '../support/maps';
import type {KeyedRequest} from './keyed-request';

/* A client logs in once, in whichever test comes first, and later tests reuse its token. Any of them may run alone. */

const LOGIN =
  /(?:^|[/ _.-])(?:log[_-]?(?:in|on)|sign[_-]?in|sessions?|(?:access[_-]?)?tokens?|auth(?:enticate)?)(?:\.\w+)?$/i;
/** What a client fetches once in order to log in. */
const LOGIN_SETTINGS = /\/\.well-known\/|\/(?:jwks?|certs|keys)(?:\.json)?$/;

/** In a test's scope a login counts as a read, so that no later step depends on whether it was made there. */
export const isLogin = ({method, resource, action}: Key): boolean =>
  method === 'POST' && LOGIN.test(action ?? resource);

function placeholdersOf({
  headers,
  body,
  url = '',
}: Pick<Snapshot['response'], 'headers' | 'body'> & {url?: string}): string[] {
  const text = `${url} ${headers.raw.join()} ${Buffer.isBuffer(body) ? body.toString('latin1') : ''}`;
  return (barePlaceholders(text).match(PLACEHOLDERS) ?? []).filter(one => one.startsWith('__redacted_'));
}

/** Finds, for a test that has to log in by itself, the login of the test that did so when it was recorded. */
export class SharedLogins {
  readonly #filesByName = lazy(() => {
    const files = new Map<string, string[]>();
    for (const file of allSnapshotFiles(this.store.root)) {
      const name = path.basename(file);
      listIn(files, name).push(file);
    }
    return files;
  });

  constructor(private readonly store: SnapshotStore) {}

  /** Only one whose token this scope's snapshots send. */
  find({scope, key}: KeyedRequest): Snapshot | undefined {
    const sent = new Set(this.store.entriesIn(scope.folder).flatMap(({request}) => placeholdersOf(request)));
    if (sent.size === 0) return undefined;
    const isSettings = key.kind === 'read' && LOGIN_SETTINGS.test(key.resource);
    const gaveToken = ({request, response}: Snapshot): boolean =>
      placeholdersOf(response).some(one => sent.has(one) && !placeholdersOf(request).includes(one));
    return (this.#filesByName().get(fileNameOf(key)) ?? [])
      .flatMap(file => this.store.readOrSkip(file, ignore))
      .filter(
        entry => entry.key.id === key.id && isSuccess(entry.response) && (isSettings || gaveToken(entry)),
      )
      .sort((a, b) => b.checkedAt - a.checkedAt)[0];
  }
}
