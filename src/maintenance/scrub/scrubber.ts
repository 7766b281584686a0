import {digestOf} from '../../message/digest';
import {cleanEntry, type Cleaning, hidingBy} from '../../playback/cleaning/clean-entry';
import {type CleanerNeeds, SnapshotCleaner} from '../../playback/cleaning/snapshot-cleaner';
import type {Hide} from '../../playback/websocket/messages';
import {type Edit, newPlaceholdersOf} from '../../redaction';
import {removeUnnamedBodies} from '../../store/body-upkeep';
import {kindOf} from '../../support/errors';
import {PlaceholderSwaps} from './placeholder-swaps';
import {type Survey, Surveyor} from './survey';

export interface Scrubbed extends Pick<Survey, 'credentials' | 'damaged'> {
  /** Where a hash has given way to a secret's name. */
  named: {file: string; place: string}[];
  /** By its old name: where a file has gone. */
  moved: Map<string, string>;
  /** What could not be done. */
  faults: string[];
}

/** Applies today's rules and secrets to the snapshots of a folder, with no backend. */
export class Scrubber {
  readonly #swaps: PlaceholderSwaps;
  readonly #cleaning: Cleaning;
  readonly #cleaner: SnapshotCleaner;

  constructor(private readonly needs: CleanerNeeds & {secrets: Record<string, string | undefined>}) {
    this.#swaps = new PlaceholderSwaps(needs.redactor, needs.secrets);
    this.#cleaning = {...needs, hide: this.#hide, largestBody: Infinity};
    this.#cleaner = new SnapshotCleaner(needs, this.#cleaning);
  }

  /** For what is said of the files afterwards. */
  readonly mask = (text: string): string => this.needs.redactor.maskMessage(text);

  survey(files: string[]): Promise<Survey> {
    return new Surveyor(this.needs, this.#cleaning, this.#cleaner).survey(files);
  }

  /** `listFiles` is asked once what a killed scrub had completed is in place. */
  async scrub(listFiles: () => string[]): Promise<Scrubbed> {
    const {folder, store} = this.needs;
    const cleaner = this.#cleaner;
    store.recover();
    const files = listFiles();
    const {entries, credentials, damaged} = await this.survey(files);
    const named = await this.#planSwaps(entries);
    const inEntries = credentials.filter(({digest}) => !digest);
    await this.#rewrite(files, new Set([...inEntries, ...named].map(({file}) => file)));
    await cleaner.removeOldBodies();
    const unnamed = credentials.flatMap(({digest}) => digest ?? []);
    removeUnnamedBodies(folder, unnamed, 'it held a credential');
    cleaner.forgetOldNames();
    const faults = cleaner.faults
      .map(({message}) => message)
      .filter(message => !damaged.some(({reason}) => reason === message));
    return {credentials, named, damaged, moved: cleaner.moved, faults: [...new Set(faults)]};
  }

  /** All at once, through drafts: half a folder may lack the entry that shows a value to be secret. */
  async #rewrite(files: string[], leaking: Set<string>): Promise<void> {
    const {store} = this.needs;
    const cleaner = this.#cleaner;
    const together = new Set<string>();
    for (const file of files) store.hold(file, together);
    for (const file of leaking) await cleaner.clean(file);
    await cleaner.mendReferences();
    const fault = cleaner.faults.find(error => kindOf(error) !== 'snapshot');
    store.release(together, fault ? 'discard' : 'commit');
    if (fault) throw fault;
  }

  async #planSwaps(entries: Survey['entries']): Promise<Scrubbed['named']> {
    const swaps = this.#swaps;
    for (const {entry, clean} of entries) {
      swaps.nameHashesIn(entry);
      if (clean !== entry) swaps.followAnswers(entry, clean);
    }
    const swapping = {...this.#cleaning, hide: hidingBy(swaps.editorFor)};
    const named: Scrubbed['named'] = [];
    for (const {file, entry} of swaps.isEmpty ? [] : entries) {
      const swapped = await cleanEntry(entry, file, swapping, digestOf);
      if (swapped !== entry)
        named.push(...newPlaceholdersOf(entry, swapped).map(({place}) => ({file, place})));
    }
    return named;
  }

  readonly #hide: Hide = async request => {
    const [hidden, hideResponse] = await this.needs.redactor.exchange(request);
    if (this.#swaps.isEmpty) return [hidden, hideResponse];
    const [swapped, swapInResponse] = await hidingBy(this.#swaps.editorFor)(hidden);
    return [
      swapped,
      async (parts, place) => {
        const later: typeof parts.applied = [];
        const answer = await swapInResponse({...(await hideResponse(parts, place)), applied: later}, place);
        parts.applied?.push(...beforeEdits(parts.applied, later));
        parts.applied?.sort((a, b) => a.start - b.start);
        return answer;
      },
    ];
  };
}

/** Moves `later` edits to where they stand in the text before the `first` ones, as a stream's chunks go by that. */
function beforeEdits(first: Edit[], later: Edit[]): Edit[] {
  let [next, growth] = [0, 0];
  return later.map(({start, end, text}) => {
    for (; next < first.length && first[next].start + growth <= start; next++)
      growth += first[next].text.length - (first[next].end - first[next].start);
    return {start: start - growth, end: end - growth, text};
  });
}
