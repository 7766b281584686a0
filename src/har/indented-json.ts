import {demand} from './demand';
import type {HarBody, JsonStyle} from './format';

/* In a file, a body with a `_jsonStyle` is the value `_json`. In memory it is `text`, as any other. */

/** Deep nesting would be mostly indentation. */
const MOST_GROWTH = 8;

const asEscape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Reading the file has rounded such a number. */
function exactly(_key: string, value: unknown): unknown {
  const isRounded = typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;
  demand(!isRounded, '"_json" has a number with too many digits; give that body as "text"');
  return value;
}

function print(value: unknown, {indent, spaced, ascii, slashes, html, newline}: JsonStyle): string {
  let text = JSON.stringify(value, exactly, spaced ? 1 : indent);
  if (spaced) text = text.replace(/(,?)\n */g, (_break, comma: string) => comma && ', ');
  if (ascii) text = text.replace(/[\x80-\uffff]/g, asEscape);
  if (html) text = text.replace(/[<>&]/g, asEscape);
  if (slashes) text = text.replaceAll('/', '\\/');
  return newline ? `${text}\n` : text;
}

function stylesFor(text: string): JsonStyle[] {
  const has = (pattern: RegExp): true | undefined => pattern.test(text) || undefined;
  const style = {
    ascii: has(/\\u(?!00[0-7])/),
    slashes: has(/\\\//),
    html: has(/\\u00(?:3[ce]|26)/),
    newline: has(/\n$/),
  };
  const indent = /^[{[]\n([ \t]+)/.exec(text)?.[1];
  return indent ? [{indent, ...style}] : [style, {spaced: true, ...style}];
}

/** For a file. It stays `text` if its bytes could not be restored. */
export function withJsonValue(content: HarBody): HarBody {
  const {text, _jsonStyle: _, ...rest} = content;
  const plain = {...rest, text};
  if (!text || rest.encoding || rest._charset || !/^[{[]/.test(text)) return plain;
  try {
    const value: unknown = JSON.parse(text);
    const style = stylesFor(text).find(one => print(value, one) === text);
    const isReadable = style && JSON.stringify(value, null, 2).length <= MOST_GROWTH * text.length;
    return isReadable ? {...rest, _jsonStyle: style, _json: value} : plain;
  } catch {
    return plain;
  }
}

/** For a body as it was read from a file. */
export function restoreText(content: HarBody): void {
  demand(content.text === undefined, '"response.content" has both "text" and "_json"; keep one');
  content.text = print(content._json, (content._jsonStyle ??= {}));
  delete content._json;
}
