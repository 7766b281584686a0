import type {Snapshot} from '../../matching/snapshot';
import {splitQuery, splitUrl} from '../../message/url';
import {hasPlaceholder, isTelling} from '../../redaction';
import {listIn} from '../../support/maps';
import type {Answer} from './answer';
import {type Field, fieldsOf} from './fields';
import {namesHandle, namesId, namesName, namesRole, nounsOf, nounsOfRequest, shareNoun} from './nouns';
import {anchorOf, anchorsIn, type Part, partsOf, type Slot, slotAt, swapsIn} from './slots';

/** A value in a stored answer that a later request may have taken from there. */
export interface Source {
  entry: Snapshot;
  field: Field;
  nouns: string[];
  isId: boolean;
  old: Answer;
  /** Absent if its request has not been sent again. */
  fresh?: Answer;
}

/** A place in a request that holds such a value. */
export interface Use {
  /** The index of the request's part. */
  part: number;
  start: number;
  slot: Slot;
  source: Source;
  /** The two may be equal by chance. */
  isDoubtful: boolean;
}

/** No other thing has this value by chance. */
export const isUnique = (value: string): boolean =>
  /\d/.test(value) ? isTelling(value) && /[a-z]/i.test(value) : /^[\w+/=-]{16,}$/.test(value);

const pathOf = ({request}: Snapshot): string => splitQuery(splitUrl(request.url).path)[0];

function nounsOfField({name, holder = ''}: Field, entry: Snapshot): string[] {
  const own = nounsOf(name);
  return own.length > 0 ? own : [...nounsOf(holder), ...(holder ? [] : nounsOfRequest(entry.request))];
}

/** A write may answer with the name that it gave a thing, or with its id as the whole result of a call. */
export function isIdByPlace({name, value, place}: Field, {key}: Snapshot): boolean {
  if (key.kind === 'read' || /^(true|false|ok|success)$|\s/i.test(value)) return false;
  return /^body(\[\])?\.result$/.test(place) || (namesName(name) && isTelling(value));
}

/** A word of this length is hardly in a request by chance, if the backend chose it. */
const SHORTEST_OWN_NAME = 8;

/** The values that earlier answers handed out, and the way to find them in a request. */
export class Sources {
  readonly #byAnchor = new Map<string, Source[]>();
  readonly #sent = new Map<string, Part[]>();

  note(entry: Snapshot, old: Answer, fresh?: Answer): void {
    for (const part of partsOf(entry.request))
      for (const anchor of anchorsIn(part)) listIn(this.#sent, anchor).push(part);
    this.noteFields(fieldsOf(old), entry, old, fresh);
  }

  noteFields(fields: Field[], entry: Snapshot, old: Answer, fresh?: Answer): void {
    for (const field of fields) {
      const {value, name, kind} = field;
      if (kind === 'link' || hasPlaceholder(value)) continue;
      // Times and amounts are sent back too, as a condition.
      const isPrecise = isTelling(value) && /\d/.test(value);
      const isUnnamedId = isIdByPlace(field, entry);
      if (!(isPrecise || isUnique(value) || namesHandle(name) || isUnnamedId) || this.#wasSent(value))
        continue;
      const nouns = [...nounsOfField(field, entry), ...(isUnnamedId ? nounsOfRequest(entry.request) : [])];
      listIn(this.#byAnchor, anchorOf(value)).push({
        entry,
        field,
        nouns,
        isId: isUnnamedId || namesId(name),
        old,
        fresh,
      });
    }
  }

  /** `answer` is the entry's own, which may show what a plain id means. */
  usesIn(entry: Snapshot, answer: Answer, parts = partsOf(entry.request)): Use[] {
    const subject = nounsOfRequest(entry.request);
    return parts.flatMap((part, i) => {
      const byValue = new Map<string, Source[]>();
      for (const anchor of anchorsIn(part))
        for (const source of this.#byAnchor.get(anchor) ?? [])
          listIn(byValue, source.field.value).push(source);
      return [...byValue].flatMap(([value, sources]) =>
        swapsIn(part, value, `${value}0`).flatMap(({start}) => {
          const slot = slotAt(part, start, subject);
          const choice = choose(sources, slot, entry, answer);
          return choice ? {part: i, start, slot, ...choice} : [];
        }),
      );
    });
  }

  /** The ids that an answer has among its values. */
  shownIn(answer: Answer): Source[] {
    return fieldsOf(answer).flatMap(
      ({value}) =>
        this.#byAnchor.get(anchorOf(value))?.filter(({field, isId}) => isId && field.value === value) ?? [],
    );
  }

  /** What the client had before any answer gave it is its own. A plain number may be both. */
  #wasSent(value: string): boolean {
    if (!isTelling(value) || !(isUnique(value) || !/\d/.test(value))) return false;
    return (
      this.#sent.get(anchorOf(value))?.some(part => swapsIn(part, value, `${value}0`).length > 0) ?? false
    );
  }
}

/** One value in the place of its own, outside any list, from nearby, and late rather than early. */
function likeliest(sources: Source[], entry: Snapshot): Source {
  const scoreOf = ({entry: issuer, field}: Source): number =>
    4 * Number(field.item === undefined) +
    2 * Number(`${pathOf(entry)}/`.startsWith(`${pathOf(issuer)}/`)) +
    Number(issuer.key.kind !== 'read');
  return sources.reduce((best, next) => (scoreOf(next) >= scoreOf(best) ? next : best));
}

/** Which of the sources of one value, if any, the slot took it from. */
function choose(
  sources: Source[],
  slot: Slot,
  entry: Snapshot,
  answer: Answer,
): Pick<Use, 'source' | 'isDoubtful'> | undefined {
  const among = (some: Source[], isDoubtful = false): ReturnType<typeof choose> =>
    some.length > 0 ? {source: likeliest(some, entry), isDoubtful} : undefined;
  const {value} = sources[0].field;
  const isOwnName = value.length >= SHORTEST_OWN_NAME && sources.some(({field}) => namesName(field.name));
  if (isUnique(value) || isOwnName) return among(sources);
  const isSameKind = ({isId, nouns}: Source): boolean =>
    shareNoun(nouns, slot.nouns) && (isId || !namesId(slot.name));
  if (sources.some(isSameKind)) return among(sources.filter(isSameKind));

  if (!namesId(slot.name) && !namesRole(slot.name))
    return namesHandle(slot.name) && isTelling(value) ? among(sources) : undefined;
  const ids = sources.filter(({isId}) => isId);
  const echoes = fieldsOf(answer).filter(field => field.value === value && namesId(field.name));
  const named = ids.filter(({nouns}) => echoes.some(({name}) => shareNoun(nounsOf(name), nouns)));
  if (named.length > 0) return among(named);
  if (slot.isBare || namesRole(slot.name) || value.length > 2)
    return among(ids, value.length <= 2 && ids.some(({nouns}) => !shareNoun(nouns, ids[0].nouns)));
  // GET /users/7 gives a user whose id that is.
  const isOwnId =
    slot.name === 'id' && echoes.some(field => shareNoun(nounsOfField(field, entry), slot.nouns));
  return isOwnId ? undefined : among(ids, true);
}
