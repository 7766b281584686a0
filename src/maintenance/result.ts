import type {Drift} from '../matching/drift/finding';
import type {Snapshot} from '../matching/snapshot';
import {splitUrl} from '../message/url';

/** Why an entry was not checked. */
export interface Setback {
  outcome: 'skipped' | 'failed';
  reason: string;
  /** For lack of a secret or a login. */
  lacksCredential?: boolean;
}

export interface Checked {
  outcome: 'unchanged' | 'changed';
  drift: Drift[];
  /** Where its answer is now. */
  file: string;
  ref: string;
  warning?: string;
}

export type RefreshResult = {entry: Snapshot} & (Checked | Setback);

export const skipped = (reason: string, lacksCredential?: boolean): Setback => ({
  outcome: 'skipped',
  reason,
  lacksCredential,
});

export const failed = (reason: string): Setback => ({outcome: 'failed', reason});

export const labelOf = ({request}: Snapshot): string => `${request.method} ${splitUrl(request.url).path}`;

export const leftBecauseOf = (culprit: Snapshot, {reason, lacksCredential}: Setback): Setback =>
  skipped(`its scenario is left as it is, because of ${labelOf(culprit)}: ${reason}`, lacksCredential);
