import type {RecordedRequest} from '../../har/entry';
import type {Snapshot} from '../../matching/snapshot';
import {barePlaceholders, type Edit, PLACEHOLDERS, type Redactor, standsFor} from '../../redaction';
import type {Answer} from './answer';
import {type Field, fieldsOf} from './fields';
import {namesToken} from './nouns';
import {type Carried, partsOf, withEdits} from './slots';
import {successorOf} from './successors';

const CLAIMS = /eyJ[\w-]+\.[\w-]+\./.source;
const REDACTED = new RegExp(`(${CLAIMS})?(?=__redacted_)(${PLACEHOLDERS.source})`, 'g');

/** A longer token is taken out of the answer that gave it, once a client sends it. */
const SHORTEST_REDACTED = 12;
/** A list of signed links has one in each item, and pairing them all would take the square of its length. */
const MOST_PER_ANSWER = 200;

export const withoutSpelling = (placeholder: string): string => placeholder.replace(/--\w+(?=__$)/, '');

interface Issuer {
  entry: Snapshot;
  field: Field;
  /** Absent if the request has not been sent again, or its answer has nothing in that place. */
  fresh?: string;
}

/** Fills the placeholders of tokens and cookies with those that fresh answers hand out. */
export class Tokens {
  readonly #byPlaceholder = new Map<string, Issuer & {placeholder: string; claims?: string}>();
  /** Preferences and short tokens, which are readable in an answer and redacted in a request. */
  readonly #readable: Issuer[] = [];

  constructor(private readonly redactor: Redactor) {}

  note(entry: Snapshot, old: Answer, fresh?: Answer): void {
    let count = 0;
    for (const field of fieldsOf(old)) {
      const found = [...field.value.matchAll(REDACTED)];
      const mayBeToken =
        field.kind === 'cookie' ||
        (namesToken(field.name) && field.item === undefined && field.value.length < SHORTEST_REDACTED);
      if (found.length > 1 || (found.length === 0 && !mayBeToken)) continue;
      if (++count > MOST_PER_ANSWER) break;
      const issuer = {entry, field, fresh: fresh && successorOf(field, old, fresh)};
      if (found.length === 0) this.#readable.push(issuer);
      else if (field.kind !== 'link') this.#renew(found[0], issuer);
    }
    if (fresh) this.#noteRotation(entry, old, fresh);
  }

  /** The entry whose answer handed out what the placeholder stands for. */
  issuerOf(placeholder: string): Snapshot | undefined {
    return (this.#byPlaceholder.get(barePlaceholders(placeholder)) ?? this.#readableAs(placeholder))?.entry;
  }

  /** Does what the redactor cannot, which then fills in the rest. */
  fill(request: RecordedRequest): Carried {
    const replaced: string[] = [];
    const parts = partsOf(request);
    const editsOf = ({0: whole, 1: claims, 2: placeholder, index: start}: RegExpExecArray): Edit[] => {
      const issuer = this.#byPlaceholder.get(barePlaceholders(placeholder));
      if (claims) return issuer?.claims ? [{start, end: start + claims.length, text: issuer.claims}] : [];
      // A stand-in that a client has sent back is stored without its label and its form.
      if (issuer && !placeholder.startsWith(issuer.placeholder.slice(0, -2)))
        return [{start, end: start + whole.length, text: issuer.placeholder}];
      const {field, fresh} = (issuer ? undefined : this.#readableAs(placeholder)) ?? {};
      if (!field || fresh === undefined) return [];
      if (fresh !== field.value) replaced.push(field.value);
      return [{start, end: start + whole.length, text: fresh}];
    };
    const edits = parts.map(({text}) => [...text.matchAll(REDACTED)].flatMap(editsOf));
    return {request: withEdits(request, parts, edits), replaced};
  }

  #readableAs(placeholder: string): Issuer | undefined {
    const isCookie = placeholder.startsWith('__redacted_cookie_');
    return this.#readable.findLast(
      ({field}) => (!isCookie || field.kind === 'cookie') && standsFor(placeholder, field.value),
    );
  }

  #renew({0: whole, 1: oldClaims, 2: spelt, index, input}: RegExpExecArray, issuer: Issuer): void {
    const [placeholder, bare] = [withoutSpelling(spelt), barePlaceholders(spelt)];
    const [before, after] = [input.slice(0, index), input.slice(index + whole.length)];
    const {fresh = ''} = issuer;
    const fits = fresh.startsWith(before) && fresh.endsWith(after) && !/--(base64|part)/.test(spelt);
    const token = fits ? fresh.slice(before.length, fresh.length - after.length) : '';
    const claims = oldClaims && new RegExp(`^${CLAIMS}`).exec(token)?.[0];
    const value = oldClaims ? claims && token.slice(claims.length) : token;
    if (value) this.redactor.renew(placeholder, value);
    if (value || !this.#byPlaceholder.has(bare))
      this.#byPlaceholder.set(bare, {...issuer, placeholder, claims});
  }

  /** A backend may replace a session's cookie at a step where the recording has it left alone. */
  #noteRotation({request}: Snapshot, old: Answer, fresh: Answer): void {
    const sent = request.headers.getAll('cookie').flatMap(header => header.split(/;\s*/));
    for (const {kind, place, name, value} of sent.length > 0 ? fieldsOf(fresh) : []) {
      if (kind !== 'cookie' || fieldsOf(old).some(field => field.place === place)) continue;
      const placeholder = sent.find(pair => pair.startsWith(`${name}=`))?.slice(name.length + 1) ?? '';
      const issuer = this.#byPlaceholder.get(barePlaceholders(placeholder));
      if (issuer) this.redactor.renew(issuer.placeholder, value);
    }
  }
}
