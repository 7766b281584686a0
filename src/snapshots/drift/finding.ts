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
