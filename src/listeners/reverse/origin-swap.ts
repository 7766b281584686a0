import {type Body, piecesOf} from '../../message/body';
import {authorityOf, type Origin} from '../../message/url';

/** A URL as it is, in JSON that escapes slashes, and in a query or a form. */
const ESCAPES = [
  (text: string) => text,
  (text: string) => text.replaceAll('/', '\\/'),
  (text: string) => encodeURIComponent(text),
];

/** Before `//host`, these make it part of another URL. */
const NOT_AFTER = String.raw`(?<![\w:/]|%3A|%2F)`;
/** These go on to name another host or port. */
const NOT_BEFORE = String.raw`(?![\w@-]|\.\w|(?::|%3A)\d)`;
/** What may follow a spelling while `NOT_BEFORE` is still undecided. */
const UNDECIDED = ['.', ':', '%3a'];
const CONTEXT_LENGTH = '%3A'.length;

const literally = (text: string): string => text.replace(/[^\w%]/g, '\\$&');

/** Puts one origin in the place of another, however a text spells it. Texts have one character per byte. */
export class OriginSwap {
  /** By the spelling in lower case. */
  readonly #replacements = new Map<string, string>();
  readonly #pattern: RegExp;
  /** Each end of a text that more text could turn into a match, or out of one. */
  readonly #beginnings = new Set<string>();
  readonly #longestBeginning: number;

  constructor(from: Origin, to: Origin) {
    const socketScheme = ({secure}: Origin): string => (secure ? 'wss:' : 'ws:');
    const schemes = [
      [from.secure ? 'https:' : 'http:', to.href],
      [socketScheme(from), `${socketScheme(to)}//${to.host}`],
      ['', to.href],
    ];
    const hosts = new Set([authorityOf(from), from.host]);
    const alternatives: string[] = [];
    for (const [scheme, replacement] of schemes) {
      for (const host of hosts) {
        for (const escape of ESCAPES) {
          const spelling = escape(`${scheme}//${host}`).toLowerCase();
          this.#replacements.set(spelling, escape(replacement));
          alternatives.push((scheme ? '' : NOT_AFTER) + literally(spelling));
          for (const whole of UNDECIDED.map(next => spelling + next))
            for (let length = 1; length <= whole.length; length++)
              this.#beginnings.add(whole.slice(0, length));
        }
      }
    }
    this.#pattern = new RegExp(`(?:${alternatives.join('|')})${NOT_BEFORE}`, 'gi');
    this.#longestBeginning = Math.max(...[...this.#beginnings].map(({length}) => length));
  }

  inText(text: string): string {
    return text.replace(this.#pattern, found => this.#replacements.get(found.toLowerCase())!);
  }

  /** Holds back only the end of a chunk that may be the start of a spelling, so that events arrive at once. */
  async *inStream(body: Body, onSwap?: () => void): AsyncGenerator<Buffer> {
    let text = '';
    let sent = 0;
    const sendUpTo = (end: number): Buffer[] => {
      let swapped = '';
      for (const {0: found, index} of text.matchAll(this.#pattern)) {
        if (index < sent || index >= end) continue;
        swapped += text.slice(sent, index) + this.#replacements.get(found.toLowerCase())!;
        sent = index + found.length;
        onSwap?.();
      }
      swapped += text.slice(sent, end);
      const done = Math.max(sent, end);
      sent = Math.min(done, CONTEXT_LENGTH);
      text = text.slice(done - sent);
      return swapped ? [Buffer.from(swapped, 'latin1')] : [];
    };
    for await (const chunk of piecesOf(body)) {
      text += chunk.toString('latin1');
      let end = Math.max(sent, text.length - this.#longestBeginning);
      while (end < text.length && !this.#beginnings.has(text.slice(end).toLowerCase())) end++;
      yield* sendUpTo(end);
    }
    yield* sendUpTo(text.length);
  }
}
