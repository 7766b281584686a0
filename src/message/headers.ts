export const MAX_HEADER_SIZE = 256 * 1024;

const HOP_BY_HOP = new Set([
  'connection',
  'http2-settings',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'transfer-encoding',
  'upgrade',
]);

/** What a header value or a reason phrase may hold, at one character per byte. */
export const HEADER_TEXT = /^[\t -~\x80-\xff]*$/;

const isNamed = (actual: string, lowerCase: string): boolean =>
  actual.length === lowerCase.length && actual.toLowerCase() === lowerCase;

/** Header lines in their order and case. Look-ups ignore case. */
export class HeaderList implements Iterable<[string, string]> {
  /** Names and values in turn, as Node's `rawHeaders`. */
  raw: string[];

  constructor(raw: string[] = []) {
    this.raw = raw;
  }

  static from(pairs: Iterable<readonly [string, string]>): HeaderList {
    const raw: string[] = [];
    for (const [name, value] of pairs) raw.push(name, value);
    return new HeaderList(raw);
  }

  get size(): number {
    return this.raw.length / 2;
  }

  /** Repeated lines come joined by a comma. */
  get(name: string): string | undefined {
    const {raw} = this;
    const wanted = name.toLowerCase();
    let found: string | undefined;
    for (let i = 0; i < raw.length; i += 2) {
      if (isNamed(raw[i], wanted)) found = found === undefined ? raw[i + 1] : `${found}, ${raw[i + 1]}`;
    }
    return found;
  }

  getAll(name: string): string[] {
    const wanted = name.toLowerCase();
    return this.raw.filter((_, i, raw) => i % 2 === 1 && isNamed(raw[i - 1], wanted));
  }

  /** The lower-cased items of a comma-separated header. */
  tokens(name: string): string[] {
    const items = this.get(name)?.toLowerCase().split(',');
    return items?.map(item => item.trim()).filter(Boolean) ?? [];
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  /** Keeps the place and spelling of an existing line. */
  set(name: string, value: string | number): this {
    const wanted = name.toLowerCase();
    const at = this.raw.findIndex((item, i) => i % 2 === 0 && isNamed(item, wanted));
    if (at < 0) return this.append(name, value);
    const spelling = this.raw[at];
    this.delete(name).raw.splice(at, 0, spelling, String(value));
    return this;
  }

  append(name: string, value: string | number): this {
    this.raw.push(name, String(value));
    return this;
  }

  delete(name: string): this {
    const wanted = name.toLowerCase();
    this.raw = this.filter(actual => actual !== wanted).raw;
    return this;
  }

  /** A copy with the lines that `keep` accepts, given their lower-cased name. */
  filter(keep: (name: string) => boolean): HeaderList {
    const kept: string[] = [];
    for (let i = 0; i < this.raw.length; i += 2) {
      if (keep(this.raw[i].toLowerCase())) kept.push(this.raw[i], this.raw[i + 1]);
    }
    return new HeaderList(kept);
  }

  clone(): HeaderList {
    return new HeaderList([...this.raw]);
  }

  /** Not a generator, which takes several times as long. */
  [Symbol.iterator](): Iterator<[string, string]> {
    const {raw} = this;
    const pairs: [string, string][] = [];
    for (let i = 0; i < raw.length; i += 2) pairs.push([raw[i], raw[i + 1]]);
    return pairs.values();
  }
}

/** A copy without the headers that describe one connection rather than the message. */
export function endToEnd(headers: HeaderList): HeaderList {
  // Dropping the length or the host because Connection names them would change what the message means.
  const named = headers.tokens('connection').filter(name => name !== 'content-length' && name !== 'host');
  return headers.filter(name => !HOP_BY_HOP.has(name) && !named.includes(name));
}

/** Corrects Content-Length where there is one; a message without it stays chunked. */
export function correctLength(headers: HeaderList, length: number): HeaderList {
  return headers.has('content-length') ? headers.set('content-length', length) : headers;
}

/** The same, but with the two headers that ask for, or grant, a switch of protocols. */
export function endToEndWithUpgrade(headers: HeaderList): HeaderList {
  const kept = endToEnd(headers);
  return headers.filter(name => name === 'connection' || name === 'upgrade' || kept.has(name));
}

export const isChecksumHeader = (name: string): boolean =>
  /(^|-)(digest|md5|checksum|crc\d+c?|sha\d+)(-|$)|^x-goog-hash$/.test(name);
