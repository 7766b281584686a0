import {createHash, type Hash} from 'node:crypto';
import {piecesOf, type WholeBody} from './body';

/** As in Subresource Integrity. `hash` is a SHA-256. */
export const digestFrom = (hash: Hash): string => `sha256-${hash.digest('base64')}`;

export async function digestOf(body: WholeBody): Promise<{digest: string; length: number}> {
  const hash = createHash('sha256');
  for await (const chunk of piecesOf(body)) hash.update(chunk);
  return {digest: digestFrom(hash), length: body.length};
}
