import type {RecordedRequest} from '../../har/entry';
import {type Translatable, Translation} from '../../matching/generated/translation';
import {
  type Edit,
  meaningOf,
  PLACEHOLDERS,
  placeholdersInHeader,
  type Redactor,
  standsFor,
} from '../../redaction';
import type {Answer} from './answer';
import {partsOf, withEdits} from './slots';
import {withoutSpelling} from './tokens';

/** Declared secrets that a snapshot has under a hash. The hash stays, as the suite that declares none looks for it. */
export class HashedSecrets {
  /** By placeholder: the secret's name. */
  readonly #names = new Map<string, string>();

  constructor(
    private readonly secrets: Record<string, string | undefined>,
    private readonly redactor: Redactor,
  ) {}

  /** Whether a declared secret fits the placeholder. The redactor fills it in from then on. */
  recognize(spelt: string): boolean {
    const placeholder = withoutSpelling(spelt);
    for (const [name, value] of Object.entries(this.secrets)) {
      if (!value || !standsFor(placeholder, value)) continue;
      this.#names.set(placeholder, name);
      this.redactor.renew(placeholder, value);
      return true;
    }
    return false;
  }

  /** One secret has another hash under each field's name, so they go back in their order. */
  restoreIn<Request extends Translatable>(redacted: Request, stored: RecordedRequest): Request {
    if (this.#names.size === 0) return redacted;
    const [parts, before] = [partsOf(redacted), partsOf(stored)];
    const edits = parts.map(({text, header}, i): Edit[] => {
      const peers = header ? before.filter(part => part.header === header) : [before.at(i === 0 ? 0 : -1)!];
      const own = peers.map(part => part.text);
      const basic = own.find(value => /^basic /i.test(value));
      if (header && basic && placeholdersInHeader(basic).some(one => this.#names.has(one)))
        return [{start: 0, end: text.length, text: basic}];
      const waiting = [...own.join('\n').matchAll(PLACEHOLDERS)].map(([placeholder]) => placeholder);
      return [...text.matchAll(PLACEHOLDERS)].flatMap(({0: now, index: start}) => {
        const {name} = meaningOf(now);
        const at = name ? waiting.findIndex(was => this.#nameOf(was) === name) : -1;
        return at < 0 ? [] : {start, end: start + now.length, text: waiting.splice(at, 1)[0]};
      });
    });
    return withEdits(redacted, parts, edits);
  }

  /** For an answer that shows the secret. */
  translationTo({headers, body}: Answer): Translation {
    const translation = new Translation();
    const text = this.#names.size > 0 ? `${headers.raw.join()} ${body.toString('latin1')}` : '';
    for (const spelt of text.match(PLACEHOLDERS) ?? []) {
      const placeholder = withoutSpelling(spelt);
      const name = this.#names.get(placeholder);
      if (name)
        translation.add(
          {text: `__secret_${name}${spelt.slice(placeholder.length - 2)}`, life: 'lasting'},
          spelt,
        );
    }
    return translation;
  }

  #nameOf(placeholder: string): string | undefined {
    return this.#names.get(withoutSpelling(placeholder)) ?? meaningOf(placeholder).name;
  }
}
