const TIME_UNITS = [
  ['y', 31536e6],
  ['d', 864e5],
  ['h', 36e5],
  ['m', 6e4],
  ['s', 1e3],
] as const;

/** In the largest unit that fits: `3d`. */
export function formatDuration(milliseconds: number): string {
  const [unit, size] = TIME_UNITS.find(([, length]) => milliseconds >= length) ?? TIME_UNITS[4];
  return `${Math.max(0, Math.floor(milliseconds / size))}${unit}`;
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
