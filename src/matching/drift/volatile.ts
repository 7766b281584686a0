const VOLATILE = [
  // Times, and validators: with the same body, another one means nothing.
  /^(date|age|expires|last-modified|etag|retry-after|server-timing)$/,
  /(^|-)(time|timer|timing|timestamp|runtime|duration|latency|elapsed|ms)(-|$)/,
  // The request's own identity, and the way it took.
  /(request|req|correlation|trace|transaction|activity|execution|span|cf|vercel|debug)-?id|trace|^x-amz-id-2$|^x-b3-/,
  /^(via|alt-svc|nel|report-to|reporting-endpoints|server|x-served-by|x-varnish|x-azure-ref|x-amz-cf-pop|x-guploader-uploadid)$/,
  /^(cf|fly|x-vercel|x-envoy|x-fastly|akamai)-|(^|-)cache(-status|-hits)?$/,
  /rate-?limit|quota|(^|-)nonce$|call-limit/,
  // How the body travelled.
  /^(content-(length|encoding)|connection|trailer|sec-websocket-(accept|extensions)|grpc-(accept-)?encoding)$/,
];

/** Headers that differ between two answers that mean the same. */
export const isVolatileHeader = (name: string): boolean => VOLATILE.some(pattern => pattern.test(name));

/** A header's value without its volatile parts. */
export function steadyValue(name: string, value: string): string {
  if (name === 'set-cookie') return value.split('=', 1)[0];
  if (name === 'cache-control') return value.replace(/=\d+/g, '');
  return value.replace(/'nonce-[^']*'|;\s*boundary=[^;]*/g, '');
}
