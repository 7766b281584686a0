import fs from 'node:fs';
import type {Entry, ExternalBody, RecordedRequest} from '../../har/entry';
import type {HarEntry} from '../../har/format';
import {digestOf} from '../../message/digest';
import {HeaderList} from '../../message/headers';
import {cleanEntry, type Cleaning} from '../../playback/cleaning/clean-entry';
import type {CleanerNeeds, SnapshotCleaner} from '../../playback/cleaning/snapshot-cleaner';
import {newPlaceholdersOf, type Suspicion} from '../../redaction';
import {bodyCacheOf, contentFileOf, digestsIn} from '../../store/body-cache';
import {snapshotsNaming} from '../../store/body-references';
import {asError} from '../../support/errors';

/** What is wrong with a file. */
export interface Problem {
  file: string;
  /** That of the entry, where there is one. */
  request?: RecordedRequest;
}

export interface Surveyed {
  file: string;
  entry: Entry;
  text: HarEntry;
}

export interface Survey {
  /** Those of the sound files, in recorded order, each with its clean form. */
  entries: (Surveyed & {clean: Entry})[];
  /** `digest` is set for a large body that no snapshot names. */
  credentials: (Problem & {place: string; digest?: string})[];
  damaged: (Problem & {reason: string})[];
  suspicions: (Problem & Suspicion)[];
}

const URL_FIELDS = /(?<="url": ?")[^"\n]+/g;

/** Reads a folder's snapshots, and works out what cleaning would change. It writes nothing. */
export class Surveyor {
  readonly #damaged = new Map<string, Survey['damaged'][number]>();

  constructor(
    private readonly needs: CleanerNeeds,
    private readonly cleaning: Cleaning,
    private readonly cleaner: SnapshotCleaner,
  ) {}

  async survey(files: string[]): Promise<Survey> {
    const stored = files
      .flatMap(file => this.#read(file))
      .sort((a, b) => a.entry.startedAt - b.entry.startedAt);
    for (const one of stored) await this.#checkBodies(one);
    // A value that a later entry names as a credential may stand unnamed in an earlier one.
    const suspicions: Survey['suspicions'] = [];
    for (const one of stored) suspicions.push(...(await this.#learnFrom(one)));
    const entries: Survey['entries'] = [];
    for (const one of stored) {
      const clean = await this.#cleaned(one);
      this.#noteName(one.file, one.entry.request.url);
      if (clean) entries.push({...one, clean});
    }
    const sound = entries.filter(({file}) => !this.#damaged.has(file));
    const moving = new Set(
      sound.flatMap(({file, entry, clean}) => (this.cleaner.homeOf(file, entry, clean) === file ? [] : file)),
    );
    const inEntries = sound.flatMap(one =>
      this.#placesIn(one, moving).map(place => ({file: one.file, request: one.clean.request, place})),
    );
    return {
      entries: sound,
      credentials: [...inEntries, ...(await this.#inUnnamedBodies())],
      damaged: [...this.#damaged.values()],
      suspicions,
    };
  }

  #read(file: string): Surveyed[] {
    try {
      const read = this.needs.store.read(file);
      return read?.entries.map((entry, i) => ({file, entry, text: read.har.log.entries[i]})) ?? [];
    } catch (error) {
      this.#noteDamage({file}, error);
      for (const url of urlsIn(file)) this.#noteName(file, url);
      return [];
    }
  }

  /** Also for a secret that is too short for messages to be searched for it. */
  #noteName(file: string, url: string): void {
    const {redactor} = this.needs;
    const clean = redactor.maskUrl(url);
    if (clean !== url) redactor.noteSnapshot(file, url, clean);
  }

  #noteDamage(problem: Problem, error: unknown): void {
    if (!this.#damaged.has(problem.file))
      this.#damaged.set(problem.file, {...problem, reason: asError(error).message});
  }

  /** Reading a body to its end checks it. */
  async #checkBodies({file, entry: {request, response}}: Surveyed): Promise<void> {
    try {
      for (const body of [request.body, response.body])
        if (!Buffer.isBuffer(body)) await digestOf(await this.needs.bodies.open(body, file));
    } catch (error) {
      this.#noteDamage({file, request}, error);
    }
  }

  /** As a recording would. Gives what is only suspicious. */
  async #learnFrom(one: Surveyed): Promise<Survey['suspicions']> {
    const {redactor, keys} = this.needs;
    const clean = await this.#cleaned(one);
    if (!clean) return [];
    const madeUp = keys.keyOfEntry(clean, clean.request).values.map(({text}) => text);
    const suspicions = redactor.suspicionsIn(clean, madeUp);
    redactor.noteAnswer(clean.response);
    return suspicions.map(suspicion => ({file: one.file, request: clean.request, ...suspicion}));
  }

  #cleaned({file, entry}: Surveyed): Promise<Entry | void> {
    return cleanEntry(entry, file, this.cleaning, digestOf).catch((error: unknown) =>
      this.#noteDamage({file, request: entry.request}, error),
    );
  }

  #placesIn({file, entry, text, clean}: Survey['entries'][number], moving: Set<string>): string[] {
    const places = clean === entry ? [] : newPlaceholdersOf(entry, clean).map(({place}) => place);
    if (clean !== entry && places.length === 0)
      places.push(clean.request === entry.request ? 'response' : 'request');
    if (moving.has(file)) places.push('file name');
    if (this.cleaner.secretNamesIn(file, entry).some(([, write]) => !write || moving.has(write)))
      places.push('name of the write before it');
    if (this.cleaner.hasStrayValue(text, entry)) places.push('a field that only other tools read');
    return places;
  }

  /** A refresh leaves the old bodies behind. */
  async #inUnnamedBodies(): Promise<Survey['credentials']> {
    const {folder, bodies} = this.needs;
    const cache = bodyCacheOf(folder.root);
    const digests = digestsIn(cache);
    const named = snapshotsNaming(folder.root, digests);
    const found: Survey['credentials'] = [];
    for (const digest of digests.filter(one => !named.has(one))) {
      const file = contentFileOf(cache, digest);
      const stored: ExternalBody = {digest, length: fs.statSync(file).size};
      try {
        const [body, headers] = [await bodies.open(stored, file), new HeaderList()];
        const request = {
          method: 'GET',
          url: 'http://host/',
          httpVersion: '1.1',
          headers,
          body: Buffer.alloc(0),
        };
        const [, hideResponse] = await this.cleaning.hide(request);
        const hidden = await hideResponse({statusText: '', headers, trailers: headers, body}, digest);
        if (hidden.body !== body) found.push({file, digest, place: 'a large body that no snapshot names'});
      } catch (error) {
        this.#noteDamage({file}, error);
      }
    }
    return found;
  }
}

/** From the text of a file that cannot be parsed. */
function urlsIn(file: string): string[] {
  try {
    return fs.readFileSync(file, 'latin1').match(URL_FIELDS) ?? [];
  } catch {
    return [];
  }
}
