import {formatPath, formatShape, type Shape, type ShapePath} from '../../message/shape';
import {listIn} from '../../support/maps';
import {type Finding, valueChange} from './finding';

function typeOf(shape: Shape): string {
  if (typeof shape !== 'string') return Array.isArray(shape) ? 'list' : 'object';
  if (shape === 'null' || shape === '') return 'null';
  if (shape === 'true' || shape === 'false') return 'boolean';
  return shape.startsWith('"') ? 'string' : 'number';
}

const typesOf = (shapes: Shape[]): string[] =>
  [...new Set(shapes.map(typeOf))].filter(type => type !== 'null');

/**
 * Changes of structure. `was` and `now` hold every value at one path, so that the items of a list are judged
 * together: a field that only some of them have is optional, and a null or an empty list says nothing.
 */
function* structural(was: Shape[], now: Shape[], path: string): Generator<Finding> {
  const [oldTypes, newTypes] = [typesOf(was), typesOf(now)];
  if (oldTypes.length === 0 || newTypes.length === 0) return;
  const strangers = newTypes.filter(type => !oldTypes.includes(type));
  const mayBeMixed = oldTypes.length > 1 || path.endsWith(']');
  if (mayBeMixed ? strangers.length === newTypes.length : strangers.length > 0) {
    yield {
      kind: 'breaking',
      path: path || 'body',
      change: `${oldTypes.join(' or ')}, now ${newTypes.join(' or ')}`,
    };
    return;
  }
  const itemsOf = (shapes: Shape[]): Shape[] => shapes.flatMap(shape => (Array.isArray(shape) ? shape : []));
  yield* structural(itemsOf(was), itemsOf(now), `${path}[*]`);

  const [oldObjects, newObjects] = [was, now].map(shapes => shapes.filter(shape => shape instanceof Map));
  if (oldObjects.length === 0 || newObjects.length === 0) return;
  const [oldFields, newFields] = [oldObjects, newObjects].map(fieldsOf);
  for (const name of new Set([...oldFields.keys(), ...newFields.keys()])) {
    const [before, after] = [oldFields.get(name), newFields.get(name)];
    const field = path ? `${path}.${name}` : name;
    if (before && after) yield* structural(before, after, field);
    else if (!before) yield {kind: 'additive', path: field, change: 'added'};
    else if (before.length === oldObjects.length && typesOf(before).length > 0) {
      yield {kind: 'breaking', path: field, change: 'removed'};
    }
  }
}

function fieldsOf(objects: Map<string, Shape>[]): Map<string, Shape[]> {
  const fields = new Map<string, Shape[]>();
  for (const object of objects) {
    for (const [name, value] of object) listIn(fields, name).push(value);
  }
  return fields;
}

function* values(
  was: Shape | undefined,
  now: Shape | undefined,
  path: ShapePath,
  told: Set<string>,
): Generator<Finding> {
  if (was === now) return;
  const finding = (change: string): Finding => ({kind: 'value', path: formatPath(path) || 'body', change});
  if (told.size > 0 && told.has(formatPath(path).replace(/\[\d+\]/g, '[*]') || 'body')) return;
  if (was instanceof Map && now instanceof Map) {
    for (const name of new Set([...was.keys(), ...now.keys()]))
      yield* values(was.get(name), now.get(name), [...path, name], told);
  } else if (Array.isArray(was) && Array.isArray(now)) {
    if (was.length !== now.length)
      yield finding(`${was.length} item${was.length === 1 ? '' : 's'}, now ${now.length}`);
    for (let i = 0; i < Math.min(was.length, now.length); i++)
      yield* values(was[i], now[i], [...path, i], told);
  } else {
    yield finding(valueChange(was && formatShape(was), now && formatShape(now)));
  }
}

/** Structure first, then values. */
export function* jsonDrift(was: Shape, now: Shape): Generator<Finding> {
  const found = [...structural([was], [now], '')];
  yield* found;
  yield* values(was, now, [], new Set(found.map(({path}) => path)));
}
