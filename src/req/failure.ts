import fs from 'node:fs';
import os from 'node:os';
import {withoutControls} from '../har/render';
import {asError, codeOf} from '../support/errors';

export const EXIT = {network: 1, usage: 64, input: 66, har: 115};

/** Shown as one line, with no stack trace. */
export class Failure extends Error {
  constructor(
    message: string,
    readonly exitCode = EXIT.usage,
  ) {
    super(message);
  }
}

/** 404 gives 44; a status with a middle digit, such as 418, gives 49. */
export function exitCodeOf(status: number): number {
  if (status < 300) return 0;
  return Math.floor(status / 100) * 10 + (status % 100 < 10 ? status % 100 : 9);
}

export const notice = (message: string): void =>
  void process.stderr.write(`req: ${withoutControls(message).replace(/\s*\n\s*/g, ' ')}\n`);

/** The shell leaves a `~` after `@` alone. */
export const expandHome = (file: string): string => file.replace(/^~(?=[\\/])/, os.homedir());

export function usingFile<T>(file: string, use: (path: string) => T): T {
  try {
    return use(expandHome(file));
  } catch (error) {
    throw new Failure(
      `cannot read ${file}: ${codeOf(error) === 'ENOENT' ? 'there is no such file' : asError(error).message}`,
      EXIT.input,
    );
  }
}

export const readInput = (file: string): Buffer => usingFile(file, path => fs.readFileSync(path));
