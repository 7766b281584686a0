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

/** What stands where a placeholder did is likely a secret that this process does not know of. */
export function valueChange(was: string | undefined, now: string | undefined): string {
  const mayBeSecret = was && now && now !== 'null' && placeholderCount(now) < placeholderCount(was);
  return `${clip(was)}, now ${mayBeSecret ? '(not shown, as it may be a secret)' : clip(now)}`;
}

export const formatFinding = ({kind, path, change}: Pick<Drift, 'kind' | 'path' | 'change'>): string =>
  withoutControls(`${kind.padEnd(8)}  ${path}: ${change}`);
