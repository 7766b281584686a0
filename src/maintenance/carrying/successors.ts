import type {Shape} from '../../message/shape';
import {hasPlaceholder} from '../../redaction';
import type {Answer} from './answer';
import {type Field, fieldsOf} from './fields';
import {namesHandle} from './nouns';

/** What an item of a list says in words, which stays the same while its ids and times change. */
function wordingOf(item: Shape | undefined): [string, Shape][] {
  if (!(item instanceof Map)) return [];
  const isWording = (name: string, part: Shape): boolean =>
    typeof part === 'string' && !/\d/.test(part) && !hasPlaceholder(part) && !namesHandle(name);
  return [...item].filter(([name, part]) => isWording(name, part));
}

/** As `successorOf`, for a program that takes whichever item of a list comes first. */
export function successorOfFirst(field: Field, old: Answer, fresh: Answer): string | undefined {
  const firstIn = (answer: Answer): Field | undefined =>
    fieldsOf(answer).find(({place}) => place === field.place);
  const isFirst = field.item !== undefined && firstIn(old) === field;
  return isFirst ? firstIn(fresh)?.value : successorOf(field, old, fresh);
}

/** Finds in a fresh answer the value that has taken the place of one in the stored answer. */
export function successorOf(field: Field, old: Answer, fresh: Answer): string | undefined {
  const wording = wordingOf(field.item);
  const isInPlace = ({place}: Field): boolean => place === field.place;
  const isAlike = ({item}: Field): boolean =>
    wording.every(([name, part]) => item instanceof Map && item.get(name) === part);

  const inPlace = fieldsOf(fresh).filter(isInPlace);
  // A list may have been sorted anew.
  if (field.item !== undefined && inPlace.some(({value}) => value === field.value)) return field.value;
  const [before, after] = [fieldsOf(old).filter(isInPlace), inPlace].map(fields => fields.filter(isAlike));
  // Of a header or an element that is repeated, a client takes the first more likely than the nth.
  const isPlain = before.length === after.length || (field.item === undefined && before[0] === field);
  if (isPlain) return after[before.indexOf(field)]?.value;
  return inPlace.find(({value}) => value === field.value)?.value;
}
