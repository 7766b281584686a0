import {isUtf8} from 'node:buffer';

/** The text of a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Buffer): string {
  const [first, second] = bytes;
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  let text: string;
  if ((bigEndian || littleEndian) && bytes.length % 2 === 0) {
    text = (bigEndian ? Buffer.from(bytes).swap16() : bytes).toString('utf16le');
  } else {
    if (!isUtf8(bytes)) throw new Error('it has characters in an unknown encoding; save it as UTF-8');
    text = bytes.toString();
  }
  return text.startsWith('\ufeff') ? text.slice(1) : text;
}
