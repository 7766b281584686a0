import {withoutControls} from '../../har/render';
import {placeholderCount} from '../../redaction';
import {clip} from '../differences';

/** `breaking`: a client may fail. `additive`: a field was added. `value`: the same shape with other values. */
export type DriftKind = 'breaking' | 'additive' | 'value';

export interface Finding {
  kind: DriftKind;
  /** A JSON path such as `items[*].id`, or `status`, `media type`, `header NAME` or `body`. */
  path: string;
  /** Such as `number, now string`. */
  change: string;
}

/** One way in which a backend's answer differs from its snapshot. */
export interface Drift extends Finding {
  method: string;
  url: string;
  file: string;
}

/** What stands on one side where the other has a placeholder is likely a secret that this process does not know of. */
export function valueChange(was: string | undefined, now: string | undefined): string {
  const show = (value: string | undefined, other = ''): string =>
    value && value !== 'null' && placeholderCount(value) < placeholderCount(other)
      ? '(not shown, as it may be a secret)'
      : clip(value);
  return `${show(was, now)}, now ${show(now, was)}`;
}

export const formatFinding = ({kind, path, change}: Pick<Drift, 'kind' | 'path' | 'change'>): string =>
  withoutControls(`${kind.padEnd(8)}  ${path}: ${change}`);
