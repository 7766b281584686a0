import {BoundedCache} from '../support/bounded-cache';

/** A snapshot's name in any text, with or without its host's folder. */
const NAME =
  /(?<![\w.~-])(?:([\w.~-]{1,100})([/\\]))?([A-Z]\w{0,30})(-[\w.~-]{0,60})?-([\da-f]{12})(?![\w-])/g;
const HASH = /-([\da-f]{12})\.har$/;
const REMEMBERED_BYTES = 32 * 1024 * 1024;
/** Less of a value tells nothing, and ends a name by chance. */
const SHORTEST_START = 6;
/** A name's part from the path may have been cut if it is this long, or ends in a dash. */
const CUT_LENGTH = 50;

const slugOf = (text: string): string =>
  text
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '-')
    .replace(/^-|-$/g, '');

const hostAndPathOf = (url: string): string[] => /\/\/([^/?#]*)([^?#]*)/.exec(url)?.slice(1) ?? [];

function endsInStartOf(text: string, value: string): boolean {
  for (let length = SHORTEST_START; length < value.length; length++)
    if (text.endsWith(value.slice(0, length))) return true;
  return false;
}

/** A file is named after its URL, in lower case and perhaps cut short, so a search for a secret does not find it there. */
export class SnapshotNames {
  /** By the hash at the end of a name. */
  readonly #urls = new BoundedCache<string, {url: string; clean?: string}>(
    REMEMBERED_BYTES,
    ({url}) => url.length + 100,
  );
  readonly #slugs = new Set<string>();

  constructor(private readonly withoutKnown: (url: string) => string) {}

  /** Such a value is also looked for in the names of files that were never read. */
  declare(value: string): void {
    for (const slug of [value, encodeURIComponent(Buffer.from(value).toString())].map(slugOf))
      if (slug.length >= SHORTEST_START) this.#slugs.add(slug);
  }

  /** Once a `clean` form of the URL is given, that decides. */
  note(file: string, url: string, clean?: string): void {
    const hash = HASH.exec(file)?.[1];
    if (hash && (clean || !this.#urls.get(hash)?.clean)) this.#urls.set(hash, {url, clean});
  }

  /** Puts `*` for each part that holds a secret, so that a shell still finds the file. */
  mask(text: string): string {
    return text.replace(NAME, (_name, host = '', slash = '', method: string, stem = '', hash: string) => {
      const {url = '', clean = this.withoutKnown(url)} = this.#urls.get(hash) ?? {};
      const [was, now] = [url, clean].map(hostAndPathOf);
      const isCut = (stem as string).length >= CUT_LENGTH || (stem as string).endsWith('-');
      const hidesHost = host && (was[0] !== now[0] || this.#holds(host as string, false));
      const hidesStem = was[1] !== now[1] || this.#holds(stem as string, isCut);
      return `${hidesHost ? '*' : host}${slash}${method}${hidesStem ? '-*' : stem}-${hash}`;
    });
  }

  #holds(part: string, isCut: boolean): boolean {
    const slug = slugOf(part);
    return [...this.#slugs].some(value => slug.includes(value) || (isCut && endsInStartOf(slug, value)));
  }
}
