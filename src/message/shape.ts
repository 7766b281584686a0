/**
 * A value as matching sees it: a leaf's exact text, a list whose order counts, or named parts whose
 * order does not.
 */
export type Shape = string | Shape[] | Map<string, Shape>;

export type ShapePath = (string | number)[];

/** The same text for two shapes exactly when they are equal. */
export function serialize(shape: Shape): string {
  if (typeof shape === 'string') return `${shape.length}:${shape}`;
  if (Array.isArray(shape)) return `[${shape.map(serialize).join('')}]`;
  let text = '{';
  for (const name of Array.from(shape.keys()).sort()) text += serialize(name) + serialize(shape.get(name)!);
  return `${text}}`;
}

export interface ShapeDifference {
  path: ShapePath;
  was: Shape | undefined;
  now: Shape | undefined;
}

export function* differences(
  was: Shape | undefined,
  now: Shape | undefined,
  path: ShapePath = [],
): Generator<ShapeDifference> {
  if (was instanceof Map && now instanceof Map) {
    for (const name of new Set([...was.keys(), ...now.keys()])) {
      yield* differences(was.get(name), now.get(name), [...path, name]);
    }
  } else if (Array.isArray(was) && Array.isArray(now)) {
    for (let i = 0; i < Math.max(was.length, now.length); i++)
      yield* differences(was[i], now[i], [...path, i]);
  } else if (was !== now) {
    yield {path, was, now};
  }
}

/** `items[0].id` */
export const formatPath = (path: ShapePath): string =>
  path.map((step, i) => (typeof step === 'number' ? `[${step}]` : i > 0 ? `.${step}` : step)).join('');

/** JSON-like text for a message. */
export function formatShape(shape: Shape): string {
  if (typeof shape === 'string') return shape;
  if (Array.isArray(shape)) return `[${shape.map(formatShape).join(',')}]`;
  return `{${[...shape].map(([name, part]) => `${JSON.stringify(name)}:${formatShape(part)}`).join(',')}}`;
}
