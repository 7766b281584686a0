import {type Mask, masked} from '../support/masked';

const masks: Mask[] = [];

/** From now on, all that is printed through this module passes `mask`. */
export const maskOutputWith = (mask: Mask): void => void masks.push(mask);

/** For data that is laid out or escaped before it is printed, after which no secret could be found in it. */
export const fitToPrint = <T>(value: T): T => masks.reduce((so, mask) => masked(so, mask), value);

export const print = (text: string): void => console.log(fitToPrint(text));

/** Prints one line on stderr, leaving stdout to results and to the command under test. */
export function tell(message: string): void {
  process.stderr.write(
    `hcp: ${fitToPrint(message)
      .trim()
      .replace(/\s*[\r\n]\s*/g, ' ')}\n`,
  );
}

export const printJson = (value: unknown): void => console.log(JSON.stringify(fitToPrint(value), null, 2));
