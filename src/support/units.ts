const TIME_UNITS: Record<string, number> = {ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5, w: 6048e5, y: 31536e6};

/** Milliseconds, from a number or from text such as `7d`; undefined if it is neither. */
export function parseDuration(value: unknown): number | undefined {
  if (typeof value === 'number') return value >= 0 ? value : undefined;
  if (typeof value !== 'string') return undefined;
  if (/^infinity$/i.test(value)) return Infinity;
  const [, amount, unit = 'ms'] = /^(\d+(?:\.\d+)?) ?(ms|[smhdwy])?$/.exec(value.trim()) ?? [];
  return amount === undefined ? undefined : Number(amount) * TIME_UNITS[unit];
}

/** In the largest unit that fits: `3d`. */
export function formatDuration(milliseconds: number): string {
  const unit = ['y', 'd', 'h', 'm'].find(name => milliseconds >= TIME_UNITS[name]) ?? 's';
  return `${Math.max(0, Math.floor(milliseconds / TIME_UNITS[unit]))}${unit}`;
}

export function formatSize(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return power === 0 ? `${bytes} B` : `${(bytes / 1000 ** power).toFixed(1)} ${' kMG'[power]}B`;
}

/** Bytes a second, from a number or from text such as `50k` or `1.5MB`; undefined if it is neither. */
export function parseRate(rate: number | string): number | undefined {
  const [, amount, prefix] = /^(\d+(?:\.\d+)?) ?([kmg]?)b?(?:\/s)?$/i.exec(String(rate)) ?? [];
  return Number(amount) > 0
    ? Number(amount) * 1024 ** (prefix ? 'kmg'.indexOf(prefix.toLowerCase()) + 1 : 0)
    : undefined;
}

/** Milliseconds, `Infinity`, or text such as `'7d'` (units: ms, s, m, h, d, w, y). */
export type Duration = number | string;
