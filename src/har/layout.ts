const WIDTH = 100;

/** A header stays on one line, however long. */
const isPair = (value: object): boolean => 'name' in value && 'value' in value;

const isScalar = (value: unknown): boolean => typeof value !== 'object' || value === null;

const isFlat = (value: unknown): boolean =>
  isScalar(value) || (Array.isArray(value) && value.every(isScalar));

/** A value's text, with the indentation of its place. */
export class Printed {
  constructor(readonly text: string) {}
}

/** As JSON with two spaces of indentation, but with each small object on one line. A `_json` has a line for each field. */
export function compactJson(value: unknown, indent = '\n'): string {
  if (isScalar(value)) return JSON.stringify(value) ?? 'null';
  if (value instanceof Printed) return value.text;
  const inner = `${indent}  `;
  const isList = Array.isArray(value);
  const parts: string[] = [];
  let [width, areFlat] = [0, true];
  for (const key of Object.keys(value as object)) {
    const item = (value as Record<string, unknown>)[key];
    if (item === undefined && !isList) continue;
    const text =
      key === '_json' ? JSON.stringify(item, null, 2).replaceAll('\n', inner) : compactJson(item, inner);
    const part = isList ? text : `${JSON.stringify(key)}: ${text}`;
    parts.push(part);
    width += part.length + 2;
    // A body's `text` has a line of its own, so that its size does not make that line differ.
    areFlat &&= isFlat(item) && key !== 'text' && key !== '_json';
  }
  const [open, close] = isList ? ['[', ']'] : ['{', '}'];
  const isSmall = areFlat && (width <= WIDTH || isPair(value as object));
  return isSmall ? open + parts.join(', ') + close : open + inner + parts.join(`,${inner}`) + indent + close;
}
