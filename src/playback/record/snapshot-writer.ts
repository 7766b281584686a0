import type {Entry, Placement} from '../../har/entry';
import type {Drift} from '../../matching/drift/finding';
import {FieldPaths} from '../../matching/field-paths';
import type {Distances} from '../../matching/generated/distances';
import type {Key} from '../../matching/key';
import type {Snapshot} from '../../matching/snapshot';
import {ignore} from '../../message/body';
import {digestOf} from '../../message/digest';
import type {ProxyRequest} from '../../message/request';
import {splitUrl} from '../../message/url';
import {placeholderCount} from '../../redaction';
import {indexBodies} from '../../store/body-upkeep';
import {refOf} from '../../store/keyed-entries';
import type {Amendment} from '../../store/revision';
import {clearAbandonedBodies, StagedBodies} from '../../store/staged-bodies';
import {now} from '../../support/clock';
import {Renewal} from '../../timeline/renewal';
import {placementIn, type Take} from '../../timeline/take';
import type {RunCleaning} from '../cleaning/run-cleaning';
import type {CleanerNeeds} from '../cleaning/snapshot-cleaner';
import {isLogin} from '../logins';
import {AnswerJudge} from './answer-judge';
import {EntryMaker, type ToRecorded} from './entry-maker';
import type {Capture} from './recording';
import type {Rerecording} from './rerecording';

/** A backend's answer, and where it belongs. */
export interface Fetched {
  request: ProxyRequest;
  scope: string;
  key: Key;
  file: string;
  capture: Capture;
  /** Its step in a run. Without one, the answer takes the place of `renews`, if that is given. */
  take?: Take;
  /** No client follows, whose use of a value would show that it is a secret. */
  renews?: Snapshot;
  /** Even if the answer is the same, as its request or its place is not. */
  mustReplace?: boolean;
  /** For an imported entry that has its steps already. */
  placement?: Placement;
  anyBody?: boolean;
  anyHeaders?: boolean;
  isLoose?: boolean;
  order?: number;
  distances?: Distances;
  /** Times in the request that the backend had handed out. An entry with others does not hold this answer. */
  issuedTimes?: string[];
  toRecorded?: ToRecorded;
  /** The recording of a whole scenario that it is a part of. */
  within?: Rerecording;
  isPartial?: boolean;
}

export interface Written {
  file: string;
  ref: string;
  made: Entry;
  /** The entry that has the answer: that one, or an older one. */
  kept: Entry & {key: Key};
  /** There was a snapshot to compare the answer with. */
  wasCompared: boolean;
  changed: boolean;
  drift: Drift[];
}

const placeholdersInAnswer = ({response: {headers, body}}: Entry): number =>
  placeholderCount(`${headers.raw.join()} ${Buffer.isBuffer(body) ? body.toString('latin1') : ''}`);

interface Needs extends CleanerNeeds {
  cleaning: RunCleaning;
  warn: (message: string) => void;
  /** Else answers are only compared. */
  stores: boolean;
  maxBodySize: number;
  ignoredDrift?: string[];
}

/** Compares answers with their snapshots, and stores those that differ. In `verify` mode it stores nothing. */
export class SnapshotWriter {
  readonly #judge: AnswerJudge;
  readonly #queues = new Map<string, Promise<unknown>>();

  constructor(private readonly needs: Needs) {
    this.#judge = new AnswerJudge(
      needs.keys,
      needs.variants,
      new FieldPaths(needs.ignoredDrift),
      needs.stores,
    );
    this.#clearLeftovers();
  }

  write(fetched: Fetched): Promise<Written> {
    return StagedBodies.during(this.needs.folder, staged => this.#write(fetched, staged));
  }

  async #write(fetched: Fetched, staged: StagedBodies): Promise<Written> {
    const {request, scope, key, capture, take, renews, anyBody, order = renews?.order} = fetched;
    const {variants, redactor, cleaning, redactedList, maxBodySize} = this.needs;
    const maker = new EntryMaker(
      redactor,
      this.needs.stores ? staged : {put: digestOf},
      maxBodySize,
      fetched.toRecorded,
    );
    const placement = take?.placement ?? placementIn(renews ?? fetched.placement ?? {});
    const [step] = placement.steps ?? [];
    const variant = variants
      .dependencies(request.method, capture.response)
      .map(name => variants.live(request.headers, name));
    const caller = variants.credentials.live(request.headers).id;
    // A login that any test may be the one to make gives the same placeholders in each.
    const point =
      key.kind === 'read' && isLogin(key)
        ? ['', undefined, step?.earlier]
        : [scope, step?.history, step?.repeat];
    const place = JSON.stringify([point[0], key.id, key.operation, point[1], point[2], caller, variant]);
    if (take?.forerunner) redactor.readVariables();
    const {version} = redactor;
    const made = await maker.make(request, capture, place, take?.forerunner ?? renews);
    // Reads of format 1 name a write by these too.
    const {after, sequence} = renews ?? (key.kind === 'read' ? undefined : take?.previous) ?? {};
    const entry: Entry = {
      after,
      sequence,
      anyBody,
      anyHeaders: fetched.anyHeaders,
      isLoose: fetched.isLoose ?? renews?.isLoose,
      now: fetched.distances ?? renews?.now,
      order,
      isPartial: fetched.isPartial || undefined,
      ...placement,
      ...made,
    };
    const finalKey = key.secretsVersion === redactor.version ? key : this.needs.keys.keyOfEntry(entry);

    const written = await this.#inTurn(fetched.file, () => this.#file(fetched, entry, finalKey, staged));
    if (this.needs.stores || !written.changed)
      redactedList?.note(written.file, entry, written.kept.startedAt);
    if (written.changed && this.needs.stores) this.#warnOfSuspicions(entry, finalKey);
    redactor.noteAnswer(entry.response);
    if (written.changed && this.needs.stores) {
      if (maker.metUnreadableBody && redactor.knowsSecrets)
        this.needs.warn(
          `The body in ${written.file} could not be decoded, so it was not searched for secrets.`,
        );
      await cleaning.lateSecrets.written(written.file, version).catch(cleaning.warnOfFault);
    }
    return written;
  }

  /** Once for each place on a host. The message names no file, as that name may hold the value. */
  #warnOfSuspicions(entry: Entry, {values}: Key): void {
    const {redactor, warn} = this.needs;
    const {host} = splitUrl(entry.request.url).origin;
    for (const {place, advice} of redactor.suspicionsIn(
      entry,
      values.map(({text}) => text),
    ))
      warn(`A snapshot of ${host} has what may be a credential, in its ${place}. ${advice}`);
  }

  /** Each answer must see what the one before did to their file. */
  #inTurn(file: string, work: () => Promise<Written>): Promise<Written> {
    const done = this.#queues.get(file)?.then(work) ?? work();
    const queue: Promise<unknown> = done
      .catch(ignore)
      .then(() => this.#queues.get(file) === queue && this.#queues.delete(file));
    this.#queues.set(file, queue);
    return done;
  }

  async #file(fetched: Fetched, entry: Entry, key: Key, staged: StagedBodies): Promise<Written> {
    const {store, cleaning, redactor} = this.needs;
    const {scope, take, renews, within} = fetched;
    let file = key.stem === fetched.key.stem ? fetched.file : store.fileOf(scope, key);
    const hasKin = !take || take.hasKin;
    // A secret that became known meanwhile is about to move the key's entries.
    const own = hasKin ? store.readWithKey(file, key) : [];
    const stored = hasKin && file !== fetched.file ? own.concat(store.readWithKey(fetched.file, key)) : own;
    const verdict = await this.#judge.judge(
      {...entry, key},
      stored,
      take ?? new Renewal(renews, entry, fetched.mustReplace),
      fetched.issuedTimes,
    );
    const {holder, previous} = verdict;

    // Restores a large body that has gone missing.
    if (holder && digestsOf(holder) === digestsOf(entry)) await staged.restore(holder.file);
    if (this.needs.stores && within?.state !== 'abandoned') {
      if (holder && within?.state === 'open') within.confirm(holder);
      else if (holder && !take?.isConfirmed(holder)) store.noteAge(holder, now());
      if (!holder && renews && placeholdersInAnswer(entry) < placeholdersInAnswer(renews)) {
        throw new Error(
          'the new answer may hold a secret where the snapshot has a placeholder; name it with --secret, or run hcp expire and then its test',
        );
      }
      if (verdict.changesFile) {
        const {lateSecrets} = cleaning;
        within?.hold(fetched.file);
        if (await lateSecrets.cleanFirst(fetched.file, cleaning.warnOfFault)) file = store.fileOf(scope, key);
        within?.hold(file);
        if (file !== fetched.file) lateSecrets.noteRename(fetched.file, file, key);
        const changeOf = (old: Snapshot): Amendment | null | undefined => {
          const change = verdict.changeOf(old);
          if (change === undefined || old.key.id !== key.id) return undefined;
          return change && lateSecrets.withCurrentNames(file, change);
        };
        Object.assign(entry, lateSecrets.withCurrentNames(file, entry));
        await store.revise(file, holder ? undefined : entry, changeOf, {
          key,
          concerns: verdict.concerns,
          mayWait: true,
          isLikelyNew: !hasKin && entry.steps?.[0].repeat === 0,
          beforeCommit: holder ? undefined : staged.commit,
        });
      }
    }
    const kept = holder ?? (this.needs.stores ? entry : (previous ?? entry));
    verdict.settle(kept.startedAt);
    const {method, url} = entry.request;
    // The old answer may hold what today's rules would take out.
    const drift = verdict.findings.map(({kind, path, change}) => ({
      kind,
      path: redactor.maskText(path),
      change: redactor.maskText(change),
      method,
      url,
      file,
    }));
    return {
      file,
      ref: refOf(file, kept),
      made: entry,
      kept: holder ?? {...entry, key},
      wasCompared: verdict.wasCompared,
      changed: verdict.changesFile,
      drift,
    };
  }

  /** `used` are the run's other files, which may hold a value that it knows to be secret. */
  async close(used: Iterable<string>): Promise<void> {
    this.needs.store.flush();
    await this.needs.cleaning.finish(used);
    this.#clearLeftovers();
    const {folder, warn} = this.needs;
    if (folder.isChanged)
      await indexBodies(folder).catch((error: Error) => warn(`Could not index .bodies: ${error.message}`));
  }

  #clearLeftovers(): void {
    if (this.needs.stores) clearAbandonedBodies(this.needs.folder);
  }
}

const digestsOf = ({request, response}: Entry): string =>
  [request.body, response.body].map(body => (Buffer.isBuffer(body) ? '' : body.digest)).join();
