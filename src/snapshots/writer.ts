import type {Entry} from '../har/entry';
import type {ProxyRequest} from '../message/request';
import {EntryMaker} from './capture';
import {compareAnswers} from './drift/compare';
import type {Drift} from './drift/finding';
import type {Key} from './key';
import {digestOf} from './large-bodies';
import {LateSecrets} from './late-secrets';
import type {Library} from './library';
import {FieldPaths} from './matching/field-paths';
import type {Capture} from './recording';
import {placeholderCount} from './redaction/placeholders';
import type {Slot} from './slots';
import {clearAbandonedBodies, StagedBodies} from './staged-bodies';
import {isProvisional} from './statuses';
import {refOf, type Snapshot} from './store';
import {clientMessagesOf, messageId} from './websocket/messages';

/** A backend's answer, and where it belongs. */
export interface Fetched {
  request: ProxyRequest;
  scope: string;
  key: Key;
  slot: Slot;
  capture: Capture;
  /** No client follows whose use of a value would show that it is a secret. */
  isUnattended?: boolean;
}

export interface Written {
  file: string;
  ref: string;
  /** The snapshot that the answer was compared with, if there was one. */
  compared?: Snapshot;
  changed: boolean;
  drift: Drift[];
}

const isConditional = ({response}: Entry): boolean => response.status === 304 || response.status === 412;

const placeholdersInAnswer = ({response: {headers, body}}: Entry): number =>
  placeholderCount(`${headers.raw.join()} ${Buffer.isBuffer(body) ? body.toString('latin1') : ''}`);

/** Compares answers with their snapshots, and stores those that differ. In `verify` mode it stores nothing. */
export class SnapshotWriter {
  readonly #lateSecrets: LateSecrets;
  readonly #ignored: FieldPaths;
  readonly #onlyCompares: boolean;

  constructor(private readonly library: Library) {
    this.#onlyCompares = library.settings.mode === 'verify';
    this.#lateSecrets = new LateSecrets(library);
    this.#ignored = new FieldPaths(library.settings.drift.ignore);
    this.#clearLeftovers();
  }

  write(fetched: Fetched): Promise<Written> {
    return StagedBodies.during(this.library.folder, staged => this.#write(fetched, staged));
  }

  async #write(
    {request, scope, key, slot, capture, isUnattended}: Fetched,
    staged: StagedBodies,
  ): Promise<Written> {
    const {store, identifier, variants, redactor, settings, warn} = this.library;
    const maker = new EntryMaker(
      redactor,
      this.#onlyCompares ? {put: digestOf} : staged,
      settings.maxBodySize,
    );
    const {sequence, anyBody} = slot;
    const after = this.#lateSecrets.currentName(slot.after);
    const variant = variants
      .dependencies(request.method, capture.response)
      .map(name => variants.live(request.headers, name));
    const place = JSON.stringify([scope, key.id, after, sequence, variant]);
    const {version} = redactor;
    const entry: Entry = {
      after,
      sequence,
      anyBody,
      ...(await maker.make(request, capture, place, slot.previous)),
    };
    const finalKey =
      key.secretsVersion === redactor.version ? key : identifier.keyOf(identifier.restate(entry.request));
    let file = finalKey.stem === key.stem ? slot.file : store.fileOf(scope, finalKey);
    const replaces = (old: Snapshot): boolean =>
      old.key.id === finalKey.id && this.#replaces(entry, old, slot);

    const stored = slot.previous || entry.conversation || sequence ? store.readOrSkip(file) : [];
    const same = stored.find(old => replaces(old) && old.sequence === sequence);
    const compared = this.#baseline(
      entry,
      stored.filter(old => old.key.id === finalKey.id),
      same ?? slot.previous,
    );
    const findings = compared ? await compareAnswers(compared, entry, this.#ignored) : [];
    const isNews = compared && !isProvisional(compared.response) && !isConditional(compared);
    const drift = (): Drift[] =>
      isNews
        ? findings.map(finding => ({...finding, method: request.method, url: entry.request.url, file}))
        : [];

    if (same && same === compared && findings.length === 0) {
      // Restores a large body that has gone missing.
      if (digestsOf(same) === digestsOf(entry)) staged.commit();
      if (!this.#onlyCompares) await store.noteAge(same, Date.now());
      return {file, ref: same.ref, compared, changed: false, drift: drift()};
    }
    if (!this.#onlyCompares) {
      if (isUnattended && compared && placeholdersInAnswer(entry) < placeholdersInAnswer(compared)) {
        throw new Error(
          'the new answer may hold a secret where the snapshot has a placeholder; name it with --secret, or run hcp expire and then its test',
        );
      }
      if (await this.#lateSecrets.cleanFirst(slot.file, this.#warnOfLeftSecrets))
        file = store.fileOf(scope, finalKey);
      entry.after = this.#lateSecrets.currentName(after);
      if (file !== slot.file) this.#lateSecrets.noteRename(slot.file, file);
      await store.save(file, entry, replaces, {
        key: finalKey,
        isLikelyNew: !slot.previous && !after && !sequence,
        beforeCommit: staged.commit,
      });
      if (maker.metUnreadableBody && redactor.knowsSecrets) {
        warn(`The body in ${file} could not be decoded, so it was not searched for secrets.`);
      }
      await this.#lateSecrets.written(file, version).catch(this.#warnOfLeftSecrets);
    }
    return {file, ref: refOf(file, entry), compared, changed: true, drift: drift()};
  }

  /** `used` are the run's other files, which may hold a value that it has found to be secret. */
  async close(used: Iterable<string>): Promise<void> {
    await this.#lateSecrets.finish(used).catch(this.#warnOfLeftSecrets);
    this.#clearLeftovers();
  }

  #clearLeftovers(): void {
    if (!this.#onlyCompares) clearAbandonedBodies(this.library.folder);
  }

  /** What to compare an answer with. A poll that ends sooner or later than before has not drifted. */
  #baseline(entry: Entry, stored: Snapshot[], renewed: Snapshot | undefined): Snapshot | undefined {
    const {status} = entry.response;
    if (renewed?.response.status === status)
      return renewed.conversation && !this.#saysTheSame(entry, renewed) ? undefined : renewed;
    if (isConditional(entry)) return undefined;
    const inSequence =
      entry.sequence === undefined
        ? undefined
        : stored.findLast(old => old.after === entry.after && old.response.status === status);
    return inSequence ?? renewed;
  }

  #replaces(entry: Entry, old: Snapshot, {previous}: Slot): boolean {
    const {variants} = this.library;
    if (old.after !== entry.after) return false;
    if (entry.conversation && old.conversation) {
      return (
        old.sequence === entry.sequence && this.#saysTheSame(entry, old) && variants.supersedes(entry, old)
      );
    }
    const isFullAnswer = ![304, 401, 403, 412].includes(entry.response.status);
    if (old.ref === previous?.ref && isFullAnswer) return true;
    // What followed in an older recording of a sequence goes with it.
    const [oldPlace, place] = [old.sequence ?? 0, entry.sequence ?? 0];
    const isOutdated = oldPlace === place || (oldPlace > place && old.startedAt < entry.startedAt);
    return isOutdated && variants.supersedes(entry, old);
  }

  /** Whether the client's side of two conversations is the same. */
  #saysTheSame(entry: Entry, old: Snapshot): boolean {
    const said = ({conversation = []}: Entry): string =>
      clientMessagesOf(conversation)
        .map(message => messageId(this.library.identifier, old.request, message))
        .join();
    return said(old) === said(entry);
  }

  readonly #warnOfLeftSecrets = (error: Error): void => {
    this.library.warn(
      `Could not check earlier snapshots for credentials that came up later: ${error.message}`,
    );
  };
}

const digestsOf = ({request, response}: Entry): string =>
  [request.body, response.body].map(body => (Buffer.isBuffer(body) ? '' : body.digest)).join();
