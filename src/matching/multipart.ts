import {HeaderList} from '../message/headers';
import {isToken, trimBlanks} from '../message/token';

export interface Part {
  headers: HeaderList;
  /** Bytes, one to a character. */
  content: string;
}

/** Real parts have a few, and the cost of a part's key grows with the square of their number. */
const MOST_HEADERS = 100;

/** The parts of a multipart body, or undefined if it is not strictly one. */
export function parseMultipart(bytes: string, boundary: string): Part[] | undefined {
  const [preamble, ...sections] = `\r\n${bytes}`.split(`\r\n--${boundary}`);
  const closing = sections.pop();
  if (!/^[ \t\r\n]*$/.test(preamble) || !/^--[ \t\r\n]*$/.test(closing ?? '')) return undefined;
  const parts: Part[] = [];
  for (const section of sections) {
    const headEnd = section.indexOf('\r\n\r\n');
    if (!section.startsWith('\r\n') || headEnd < 0) return undefined;
    const headers = new HeaderList();
    for (const line of headEnd === 0 ? [] : section.slice(2, headEnd).split('\r\n')) {
      const colon = line.indexOf(':');
      if (colon < 1 || !isToken(line.slice(0, colon)) || headers.size === MOST_HEADERS) return undefined;
      headers.append(line.slice(0, colon), trimBlanks(line.slice(colon + 1)));
    }
    parts.push({headers, content: section.slice(headEnd + 4)});
  }
  return parts;
}
