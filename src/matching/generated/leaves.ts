import {isUtf8} from 'node:buffer';
import type {RequestPart} from '../../dialects/dialect';
import {jsonShape} from '../../message/json-shape';
import type {Shape, ShapePath} from '../../message/shape';
import {percentDecode} from '../../message/url';
import {fromBytes} from '../../redaction';

/** One text of a request, whatever its escaping. */
export interface Leaf {
  text: string;
  /** As the shape has it. */
  raw: string;
  part: RequestPart;
  /** The field that it fills; empty for a path or a whole body. */
  path: ShapePath;
  /** It is the name of a JSON field. */
  isName?: boolean;
}

/** Gives the text to stand for the leaf, or undefined to keep it. */
export type Visit = (leaf: Leaf) => string | undefined;

/** In the text of a path, where a plain slash starts another step. */
export const ESCAPED_SLASH = '\ufffe';

const NON_ASCII = /[\x80-\xff]/;
const asText = (bytes: string): string =>
  NON_ASCII.test(bytes) && isUtf8(Buffer.from(bytes, 'latin1')) ? fromBytes(bytes) : bytes;

/** Goes through a request's texts in an order that is the same for requests that are alike. */
class Walk {
  constructor(
    private readonly visit: Visit,
    /** A name without what is generated in it, to sort by. */
    private readonly steadyName: (name: string) => string,
  ) {}

  request(shape: Map<string, Shape>): Map<string, Shape> {
    const raw = shape.get('path') as string;
    const text = raw
      .split(/%2f/i)
      .map(piece => asText(percentDecode(piece)))
      .join(ESCAPED_SLASH);
    return new Map(shape)
      .set('path', this.visit({text, raw, part: 'path', path: []}) ?? raw)
      .set('query', this.#pairs(shape.get('query')!, 'query'))
      .set('header', this.#headers(shape.get('header')!))
      .set('operation', this.#headers(shape.get('operation')!))
      .set(
        'body',
        this.#named(shape.get('body')!, (content, kind) => this.#content(content, kind, [])),
      );
  }

  #named(shape: Shape, each: (part: Shape, name: string) => Shape): Map<string, Shape> {
    const parts = shape as Map<string, Shape>;
    return new Map([...parts.keys()].sort().map(name => [name, each(parts.get(name)!, name)]));
  }

  #bytes(raw: string, part: RequestPart, path: ShapePath): string {
    return this.visit({text: asText(raw), raw, part, path}) ?? raw;
  }

  #headers(shape: Shape): Shape {
    return this.#named(shape, (value, name) => this.#bytes(value as string, 'header', [name]));
  }

  #pairs(shape: Shape, part: RequestPart): Shape {
    return this.#named(shape, (values, name) =>
      (values as string[]).map(raw => {
        const start = raw.indexOf('=') + 1;
        const text = asText(percentDecode(raw.slice(start).replaceAll('+', ' ')));
        const visited = start > 0 ? this.visit({text, raw, part, path: [name]}) : undefined;
        return visited === undefined ? raw : raw.slice(0, start) + visited;
      }),
    );
  }

  #content(shape: Shape, kind: string, path: ShapePath): Shape {
    if (kind === 'json') return this.#json(shape, []);
    if (kind === 'form') return this.#pairs(shape, 'body');
    if (kind === 'multipart') {
      if (Array.isArray(shape)) return this.#parts(shape, []);
      return this.#named(shape, (parts, name) => this.#parts(parts as Shape[], [name]));
    }
    if (kind.endsWith(':')) return this.#bytes(shape as string, 'body', []);
    // Many clients send JSON under another type, or none.
    const json = path.length === 0 && /^\s*[[{]/.test(shape as string) && jsonShape(asText(shape as string));
    if (!json) return this.#bytes(shape as string, 'body', path);
    let isChanged = false;
    const noting: Visit = leaf => {
      const visited = this.visit(leaf);
      isChanged ||= visited !== undefined;
      return visited;
    };
    const visited = new Walk(noting, this.steadyName).#json(json, []);
    return isChanged ? visited : shape;
  }

  #parts(parts: Shape[], path: ShapePath): Shape {
    return parts.map(part => this.#named(part, (content, kind) => this.#content(content, kind, path)));
  }

  #json(shape: Shape, path: ShapePath): Shape {
    if (Array.isArray(shape)) return shape.map((item, i) => this.#json(item, [...path, i]));
    if (typeof shape === 'string') {
      const isString = shape.startsWith('"');
      const text = !isString
        ? shape
        : shape.includes('\\')
          ? (JSON.parse(shape) as string)
          : shape.slice(1, -1);
      const visited = this.visit({text, raw: shape, part: 'body', path});
      if (visited === undefined) return shape;
      return isString ? `"${visited}"` : visited;
    }
    const names = [...shape.keys()].map(name => ({name, order: this.steadyName(name)}));
    names.sort((a, b) => (a.order < b.order ? -1 : Number(a.order > b.order)));
    return new Map(
      names.map(({name}, i) => {
        const visited = this.visit({text: name, raw: name, part: 'body', path: [], isName: true});
        return [
          visited === undefined ? name : `${i} ${visited}`,
          this.#json(shape.get(name)!, [...path, name]),
        ];
      }),
    );
  }
}

/** A request's shape, with what `visit` gives in place of its texts. */
export const mapLeaves = (
  shape: Map<string, Shape>,
  visit: Visit,
  steadyName: (name: string) => string,
): Map<string, Shape> => new Walk(visit, steadyName).request(shape);
