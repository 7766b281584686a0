/** Bun and Deno have Node's modules, but their own `fetch`, and sockets and TLS that differ. */
export const otherRuntime = process.versions.bun ? 'Bun' : process.versions.deno ? 'Deno' : undefined;

export function requireNode(): void {
  if (!otherRuntime) return;
  throw new Error(
    `http-caching-proxy cannot run inside ${otherRuntime}, whose fetch would go past it. Let Node run the proxy, ` +
      `and ${otherRuntime} be its client: npx hcp run -- ${otherRuntime.toLowerCase()} test`,
  );
}
