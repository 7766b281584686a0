/** Text as one word of a POSIX shell, with nothing in it expanded. */
export const quoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;
