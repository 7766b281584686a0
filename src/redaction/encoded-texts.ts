import {editBase64} from './base64';
import type {Edit} from './edits';
import {nameBefore} from './finding';
import {namesData} from './name-kinds';

/** Its start. */
const BASE64 = /(?<![\w+/-])(?:[A-Za-z\d+/]{24}|[\w-]{24})/g;
const BREAK = /\r?\n|(?:\\r)?\\n/y;
const LINE = /[A-Za-z\d+/]+={0,2}/y;
const TEXT = /^[\t\n\r -~]+$/;

/** No search for a value's own base64 finds one that `isInLines`. */
type Change = (bytes: string, isInLines: boolean) => string;

function at(pattern: RegExp, text: string, index: number): string | undefined {
  pattern.lastIndex = index;
  return pattern.exec(text)?.[0];
}

/** Base64 in lines of one length, as in MIME and in GitHub's file contents. */
function editLines(text: string, start: number, change: Change): Edit | undefined {
  const lines = [at(LINE, text, start) ?? ''];
  const width = lines[0].length;
  let end = start + width;
  const lineBreak = width >= 60 && width <= 76 && width % 4 === 0 ? at(BREAK, text, end) : undefined;
  while (
    lineBreak &&
    lines.at(-1)!.length === width &&
    !lines.at(-1)!.endsWith('=') &&
    text.startsWith(lineBreak, end)
  ) {
    const line = at(LINE, text, end + lineBreak.length);
    if (!line || line.length > width || line.length % 4 !== 0) break;
    lines.push(line);
    end += lineBreak.length + line.length;
  }
  if (lines.length < 2) return undefined;
  const bytes = Buffer.from(lines.join(''), 'base64').toString('latin1');
  const changed = change(bytes, true);
  if (changed === bytes) return {start, end, text: text.slice(start, end)};
  const encoded = Buffer.from(changed, 'latin1').toString('base64');
  return {start, end, text: encoded.match(new RegExp(`.{1,${width}}`, 'g'))!.join(lineBreak)};
}

/** Applies `change` to each text that is in base64 within `runs`, and leaves binary data and cursors alone. */
export function editEncodedTexts(text: string, runs: [number, number][], change: Change): Edit[] {
  const edits: Edit[] = [];
  let reached = 0;
  for (const [from, to] of runs) {
    if (to <= reached) continue;
    for (const {0: found, index} of text.slice(from, to).matchAll(BASE64)) {
      const start = from + index;
      if (start < reached || !TEXT.test(Buffer.from(found.slice(0, 16), 'base64').toString('latin1')))
        continue;
      if (/cursor|token/i.test(nameBefore(text, start)) && namesData(nameBefore(text, start))) continue;
      let isChanged = false;
      const noting = (bytes: string, isInLines = false): string => {
        const changed = change(bytes, isInLines);
        isChanged = changed !== bytes;
        return changed;
      };
      const edit = editLines(text, start, noting) ?? editBase64(text, start, start, noting);
      reached = edit?.end ?? reached;
      if (edit && isChanged) edits.push(edit);
    }
  }
  return edits;
}
