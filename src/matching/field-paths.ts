import type {Shape, ShapePath} from '../message/shape';

const STEP = '\0';

/** Paths such as `user.id`, `items[*].id`, `items.*.id`, `**.updatedAt` (any depth) and `utm_*`. */
export class FieldPaths {
  readonly #pattern?: RegExp;
  readonly #names?: RegExp;

  constructor(paths: string[] = []) {
    if (paths.length === 0) return;
    this.#pattern = new RegExp(`^(?:${paths.map(toPattern).join('|')})$`);
    this.#names = new RegExp(`^(?:${paths.map(path => escape(path).replaceAll('*', '.*')).join('|')})$`, 's');
  }

  get isEmpty(): boolean {
    return !this.#pattern;
  }

  has(path: ShapePath): boolean {
    return this.#pattern?.test(path.join(STEP)) ?? false;
  }

  /** For a query parameter or a form field, whose name may have dots and brackets of its own. */
  hasName(name: string): boolean {
    return (this.#names?.test(name) ?? false) || this.has(name.split(/\]?\[|\]$/).filter(Boolean));
  }

  /** `shape` without the fields named. An item of a list keeps its place. */
  removeFrom(shape: Shape, path: ShapePath = []): Shape {
    if (typeof shape === 'string' || !this.#pattern) return shape;
    if (Array.isArray(shape)) {
      return shape.map((item, i) => (this.has([...path, i]) ? '' : this.removeFrom(item, [...path, i])));
    }
    const kept = [...shape].filter(([name]) => !this.has([...path, name]));
    return new Map(kept.map(([name, part]) => [name, this.removeFrom(part, [...path, name])]));
  }
}

const escape = (text: string): string => text.replace(/[\\^$.+?()[\]{}|]/g, '\\$&');

function toPattern(path: string): string {
  const dotted = path
    .replace(/^\$(?=[.[])/, '')
    .replace(/\[["']?(.*?)["']?\]/g, (_whole, step: string) => `.${step || '*'}`)
    .replaceAll('..', '.**.')
    .replace(/^\./, '');
  // A dot also matches a dot within a key.
  return escape(dotted).replace(/\*\*\\\.|\*\*|\*|\\\./g, piece => {
    if (piece === '*') return `[^${STEP}]*`;
    if (piece === '\\.') return `[${STEP}.]`;
    return piece === '**' ? '[^]*' : `(?:[^]*${STEP})?`;
  });
}
