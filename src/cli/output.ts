/** Prints one line on stderr, leaving stdout to results and to the command under test. */
export function tell(message: string): void {
  process.stderr.write(`hcp: ${message.trim().replace(/\s*[\r\n]\s*/g, ' ')}\n`);
}

export const printJson = (value: unknown): void => console.log(JSON.stringify(value, null, 2));
