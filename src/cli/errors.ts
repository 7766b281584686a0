import {asError} from '../support/errors';

export const FAILURE = 1;
export const USAGE = 2;
export const CANNOT_RUN = 126;
export const NOT_FOUND = 127;

/** A failure the user can put right: shown as one line, with no stack trace. */
export class CliError extends Error {
  constructor(
    message: string,
    readonly exitCode = USAGE,
  ) {
    super(message);
  }
}

export const messageOf = (error: unknown): string => asError(error).message;
