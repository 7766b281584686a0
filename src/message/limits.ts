import {ProxyError} from '../support/errors';

const MIB = 1024 * 1024;

export const DEFAULT_MAX_BODY_SIZE = 2048 * MIB;
const DEEPEST_JSON = 10_000;
/** A compressed body may grow to this size whatever its own, and beyond it by this factor. */
const EXPANSION = {always: 256 * MIB, factor: 100};

/** A message is past one of the stated limits. */
export class LimitError extends ProxyError {
  constructor(
    readonly reason: string,
    fix: string,
  ) {
    super('limit', `${reason}. ${fix}, or let it through unrecorded with rules.passthrough().`);
  }
}

export const bodyTooLarge = (limit: number): ProxyError =>
  new LimitError(`A body is larger than the limit of ${limit} bytes`, 'Raise "maxBodySize"');

/** Passes on the plain form of `wireLength` compressed bytes, until it outgrows a limit. */
export async function* withinExpansionLimit(
  plain: AsyncIterable<Buffer> | Buffer[],
  wireLength: number,
  maxBodySize: number,
): AsyncGenerator<Buffer> {
  const most = Math.max(EXPANSION.always, wireLength * EXPANSION.factor);
  let length = 0;
  for await (const chunk of plain) {
    length += chunk.length;
    if (length > maxBodySize) throw bodyTooLarge(maxBodySize);
    if (length > most) {
      throw new LimitError(
        `A compressed body of ${wireLength} bytes expands past the limit of ${most}`,
        'Send it uncompressed',
      );
    }
    yield chunk;
  }
}

/** Without parsing, which takes some fifty times the text's size in memory for bare brackets. */
export function nestsDeeperThan(json: string, limit: number): boolean {
  if (json.length <= limit) return false;
  let [depth, inString] = [0, false];
  for (let i = 0; i < json.length; i++) {
    const character = json[i];
    if (character === '"') inString = !inString;
    else if (inString) i += Number(character === '\\');
    else if (character === ']' || character === '}') depth--;
    else if ((character === '[' || character === '{') && ++depth > limit) return true;
  }
  return false;
}

export function checkJsonNesting(body: Buffer): void {
  if (body.length <= DEEPEST_JSON || !nestsDeeperThan(body.toString('latin1'), DEEPEST_JSON)) return;
  throw new LimitError(
    `The request's JSON is nested deeper than the limit of ${DEEPEST_JSON} levels`,
    'Flatten it',
  );
}
