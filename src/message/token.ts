/** What a method or a header's name may be (RFC 9110, section 5.6.2). */
export const isToken = (text: unknown): boolean =>
  typeof text === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(text);

const isBlank = (character: string): boolean => character === ' ' || character === '\t';

/** For text that holds bytes: `trim()` would also take 0xA0, with which "à" ends in UTF-8. */
export function trimBlanks(bytes: string): string {
  let [start, end] = [0, bytes.length];
  while (isBlank(bytes[start])) start++;
  while (end > start && isBlank(bytes[end - 1])) end--;
  return bytes.slice(start, end);
}
