import type {Snapshot} from '../../matching/snapshot';
import {splitUrl} from '../../message/url';
import {type Edit, hasPlaceholder} from '../../redaction';
import {labelOf} from '../result';
import type {Answer} from './answer';
import {fieldsOf} from './fields';
import {type Carried, partsOf, swapsIn, withEdits} from './slots';
import {type Source, Sources} from './sources';
import {successorOf} from './successors';

/** A request needs a value that no fresh answer gives for certain. */
export class NotCarried extends Error {
  constructor(
    message: string,
    /** The request that gives it was not sent. */
    readonly isUnsent = false,
  ) {
    super(message);
  }
}

type Given = Omit<Source, 'nouns' | 'isId'>;

/** Puts the ids, cursors and validators of fresh answers into the later requests of one scenario. */
export class Carrier {
  readonly #sources = new Sources();
  readonly #links = new Map<string, Given>();
  readonly #writes: Omit<Given, 'field'>[] = [];

  constructor(private readonly successor = successorOf) {}

  /** Without `fresh`, the entry was not sent, and no request that needs its values can be. */
  note(entry: Snapshot, old: Answer, fresh?: Answer): void {
    this.#sources.note(entry, old, fresh);
    if (fresh && entry.key.kind !== 'read') this.#writes.push({entry, old, fresh});
    for (const field of fieldsOf(old)) {
      // A link without a number is as likely the client's own choice.
      const url = field.kind === 'link' && /\d/.test(field.value.replace(/^\w+:\/\/[^/]*/, ''));
      if (url && field.item === undefined && URL.canParse(field.value, entry.request.url))
        this.#links.set(new URL(field.value, entry.request.url).href, {entry, field, old, fresh});
    }
  }

  /** The values in the entry's request that come from an answer. */
  issuedIn(entry: Snapshot, answer: Answer): string[] {
    return this.#sources.usesIn(entry, answer).map(({source}) => source.field.value);
  }

  carry(entry: Snapshot, answer: Answer): Carried {
    const parts = partsOf(entry.request);
    const edits = parts.map((): Edit[] => []);
    const replaced: string[] = [];
    const link = this.#followedLink(entry);
    if (link) {
      edits[0].push({start: 0, end: parts[0].text.length, text: link.path});
      replaced.push(link.was);
    }
    for (const use of this.#sources.usesIn(entry, answer, parts)) {
      const [was, now] = [use.source.field.value, this.#successorOf(use.source)];
      const part = parts[use.part];
      if (now === was) continue;
      if (link && use.part === 0) {
        replaced.push(was);
        continue;
      }
      if (now === undefined || use.isDoubtful || (part.isBinary && now.length !== was.length))
        throw notCarried(use.source, now);
      edits[use.part].push(...swapsIn(part, was, now).filter(({start}) => start === use.start));
      replaced.push(was);
    }
    return {request: withEdits(entry.request, parts, edits), replaced};
  }

  carryIfCertain(entry: Snapshot, answer: Answer): Carried | undefined {
    try {
      return this.carry(entry, answer);
    } catch (error) {
      if (error instanceof NotCarried) return undefined;
      throw error;
    }
  }

  /** For a request that went wrong: a value of a write's answer that has changed, and that it still holds. */
  suspectIn({request, replaced}: Carried): NotCarried | undefined {
    const parts = partsOf(request);
    for (const write of this.#writes) {
      for (const field of fieldsOf(write.old).filter(
        ({item, value}) => item === undefined && !hasPlaceholder(value) && !replaced.includes(value),
      )) {
        const now = this.#successorOf({...write, field});
        if (
          now !== undefined &&
          now !== field.value &&
          parts.some(part => swapsIn(part, field.value, now).length > 0)
        )
          return notCarried({...write, field}, now);
      }
    }
    return undefined;
  }

  #successorOf({field, old, fresh}: Given): string | undefined {
    return fresh && this.successor(field, old, fresh);
  }

  /** A redirect or a next page may have changed in more than its values. It never leads to another host. */
  #followedLink({request}: Snapshot): {was: string; path: string} | undefined {
    const link = this.#links.get(request.url);
    const now = link && this.#successorOf(link);
    if (!now || !URL.canParse(now, link.entry.request.url) || link.field.value.includes('__'))
      return undefined;
    const {href, origin, pathname, search} = new URL(now, link.entry.request.url);
    const isNew = href !== request.url && origin === splitUrl(request.url).origin.href;
    return isNew ? {was: link.field.value, path: pathname + search} : undefined;
  }
}

function notCarried({entry, field, fresh}: Given, now: string | undefined): NotCarried {
  const what = `the ${field.name || 'value'} that ${labelOf(entry)} gives`;
  if (!fresh) return new NotCarried(`it needs ${what}`, true);
  const fault =
    now === undefined
      ? `it needs ${what}, and the new answer has none in that place`
      : `it may or may not hold ${what}, which has changed`;
  return new NotCarried(`${fault}; run hcp expire and then its test`);
}
