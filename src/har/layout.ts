const WIDTH = 100;

/** A header stays on one line, however long. */
const isPair = (value: object): boolean => 'name' in value && 'value' in value;

const isScalar = (value: unknown): boolean => typeof value !== 'object' || value === null;

const isFlat = (value: unknown): boolean =>
  isScalar(value) || (Array.isArray(value) && value.every(isScalar));

/** As JSON with two spaces of indentation, but with each small object on one line. A `_json` has a line for each field. */
export function compactJson(value: unknown, indent = '\n'): string {
  if (isScalar(value)) return JSON.stringify(value) ?? 'null';
  const inner = `${indent}  `;
  const isList = Array.isArray(value);
  const members = Object.entries(value as object).filter(([, item]) => isList || item !== undefined);
  const parts = members.map(([key, item]) => {
    const text =
      key === '_json' ? JSON.stringify(item, null, 2).replaceAll('\n', inner) : compactJson(item, inner);
    return isList ? text : `${JSON.stringify(key)}: ${text}`;
  });
  const [open, close] = isList ? '[]' : '{}';
  // A body's `text` has a line of its own, so that its size does not make that line differ.
  const isSmall =
    members.every(([key, item]) => isFlat(item) && key !== 'text' && key !== '_json') &&
    (isPair(value as object) || parts.reduce((sum, part) => sum + part.length + 2, 0) <= WIDTH);
  return isSmall ? open + parts.join(', ') + close : open + inner + parts.join(`,${inner}`) + indent + close;
}
