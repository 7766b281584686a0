import {type Edit, isTelling} from '../../redaction';
import {isPrecise} from './times';

/* A word, a small number or a time may also stand in an answer by chance. The name of the field that holds it tells. */

const NAME_BEFORE = /([\w-]+)(?:\\?"\s*:\s*\\?"?|=|>)$/;
/** These hold the backend's own clock, which shows the client's second too. */
const OWN_CLOCK =
  /^(iat|nbf|auth_?time|now|date|time|timestamp|(server|current)\w*|(last[-_]?)?(creat|updat|modifi|issu|process|generat)ed\w*|received\w+)$/i;
const HOLDS_A_NAME = /name|user|owner|author|by$|title|label|id$|key$|slug/i;

/** Where such a value came from. */
export interface Source {
  isTime: boolean;
  field?: string;
  /** It was sent twice when it was recorded, and this run sent two values for it. */
  isAmbiguous?: boolean;
}

export const mayBeChance = (text: string): boolean => /^[a-z]+$/i.test(text) || !isTelling(text);

const before = (text: string, {start}: Edit): string => text.slice(Math.max(0, start - 60), start);
const nameOf = (text: string, edit: Edit): string | undefined => NAME_BEFORE.exec(before(text, edit))?.[1];
const isOwnField = (name: string | undefined, {field}: Source): boolean =>
  name !== undefined && name.toLowerCase() === field?.toLowerCase();

/** What the edit would replace is surely not the client's value. `header` is the one that has `text`, if any. */
export function isChance(text: string, edit: Edit, source: Source, header?: string): boolean {
  const name = nameOf(text, edit) ?? header;
  if (isOwnField(name, source)) return false;
  if (source.isTime) return OWN_CLOCK.test(name ?? '') && !isPrecise(text.slice(edit.start, edit.end));
  const isFieldName =
    /"\w*$/.test(before(text, edit)) && /^\w*\\?"\s*:/.test(text.slice(edit.end, edit.end + 60));
  return isFieldName && source.field !== undefined;
}

/** For the places of one value in one text: why they may not all be the client's, as the end of a sentence. */
export function doubtAbout(text: string, places: Edit[], source: Source): string | undefined {
  const found = text.slice(places[0].start, places[0].end);
  if (source.isTime) {
    return source.isAmbiguous
      ? `has the time ${found} in its answer, which two requests had sent when it was recorded. It got the later one's live time. Send times with milliseconds.`
      : undefined;
  }
  const names = places.map(edit => nameOf(text, edit));
  const own = names.filter(name => isOwnField(name, source)).length;
  const isUnrelated = (name: string | undefined, i: number): boolean =>
    name !== undefined &&
    !isOwnField(name, source) &&
    !HOLDS_A_NAME.test(name) &&
    text[places[i].end] === '"';
  const isDoubtful = isTelling(found) ? own > 0 && names.some(isUnrelated) : own > 1 && /^\d+$/.test(found);
  return isDoubtful
    ? `has the generated "${found}" in a second field of its answer. That got the live value too, but may be the same by chance. Generate values that no other data has.`
    : undefined;
}
