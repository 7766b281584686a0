import {demand} from './demand';
import type {Ties} from './entry';
import type {HarEntry} from './format';

type Fields = Pick<HarEntry, '_recordedWith' | '_outdates' | '_partial'>;

/** Lists are text, so that each stays one line. */
export function toHarTies({recordedWith, outdates, isPartial}: Ties): Fields {
  return {_recordedWith: recordedWith?.join(' '), _outdates: outdates?.join(' '), _partial: isPartial};
}

function list(value: unknown, field: string): string[] | undefined {
  demand(value === undefined || typeof value === 'string', `"${field}" is not text`);
  return value?.split(' ');
}

export function fromHarTies({_recordedWith, _outdates, _partial}: Fields): Ties {
  return {
    recordedWith: list(_recordedWith, '_recordedWith'),
    outdates: list(_outdates, '_outdates'),
    isPartial: _partial === true || undefined,
  };
}
