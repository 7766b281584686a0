import {HEAD_LIMITS} from '../message/head-limits';

/** Past this many 1xx answers to one request, no final one is expected. */
const MAX_INTERIM_ANSWERS = 1000;

export const OVERSIZED_HEAD = `headers over the proxy's limit of ${HEAD_LIMITS}`;

/** The backend spoke, or hung up, before any of the request was sent. */
export const SPOKE_FIRST = 'ERR_BACKEND_SPOKE_FIRST';

export const backendSent = (fault: string): Error => new Error(`the backend sent ${fault}`);

/** Adds a sentence to an error of Node's: to its stack too, since that is what gets logged. */
export function withAdvice(error: Error, advice: string): Error {
  const {message, stack} = error;
  error.message = `${message.replace(/[.\s]+$/, '')}. ${advice}`;
  error.stack = stack?.replace(message, () => error.message);
  return error;
}

/** A listener for one request's 1xx answers. */
export function limitInterimAnswers(call: {destroy(error: Error): unknown}): () => void {
  let count = 0;
  return () => {
    if (++count > MAX_INTERIM_ANSWERS)
      call.destroy(backendSent(`over ${MAX_INTERIM_ANSWERS} interim (1xx) answers and no final one`));
  };
}
