const UNITS: Record<string, number> = {ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5, w: 6048e5, y: 31536e6};

/** Milliseconds, from a number or from text such as `7d`; undefined if it is neither. */
export function parseDuration(value: unknown): number | undefined {
  if (typeof value === 'number') return value >= 0 ? value : undefined;
  if (typeof value !== 'string') return undefined;
  if (/^infinity$/i.test(value)) return Infinity;
  const [, amount, unit = 'ms'] = /^(\d+(?:\.\d+)?) ?(ms|[smhdwy])?$/.exec(value.trim()) ?? [];
  return amount === undefined ? undefined : Number(amount) * UNITS[unit];
}
