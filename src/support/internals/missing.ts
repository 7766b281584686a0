// This folder holds every use of a member that Node or `ws` keeps private or does not document.

const NODE_FIX = 'Update http-caching-proxy, or run it on Node 20, 22, 24 or 26.';

const warned = new Set<string>();

const lackOf = (member: string, consequence: string): string =>
  `Node ${process.version} has no ${member}, so ${consequence}. ${NODE_FIX}`;

/** For a member without which the work cannot be done. */
export const missingFromNode = (member: string, consequence: string): Error =>
  new Error(lackOf(member, consequence));

/** For a member without which only a rare case suffers. Each is reported once. */
export function warnOfMissing(member: string, consequence: string): void {
  if (warned.has(member)) return;
  warned.add(member);
  process.emitWarning(lackOf(member, consequence), {code: 'HCP_MISSING_INTERNAL'});
}
