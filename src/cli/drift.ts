import type {Drift, DriftKind} from '../matching/drift/finding';

export type FailLevel = DriftKind | 'never';

const KINDS: DriftKind[] = ['breaking', 'additive', 'value'];

/** Whether there is drift of this kind, or of a graver one. */
export const reaches = (drift: Drift[], level: FailLevel = 'breaking'): boolean =>
  level !== 'never' && drift.some(({kind}) => KINDS.indexOf(kind) <= KINDS.indexOf(level));

export function countDrift(drift: Drift[]): string {
  const counts = KINDS.map(kind => [kind, drift.filter(finding => finding.kind === kind).length] as const);
  return counts
    .filter(([, count]) => count > 0)
    .map(([kind, count]) => `${count} ${kind}`)
    .join(', ');
}
