/** Set in the options of `net.connect` or `tls.connect`: no interception, by any copy of this package. */
export const DIRECT = Symbol.for('http-caching-proxy.direct');

/** On a CONNECT request: the tunnel's bytes follow at once, and the proxy sends no reply. Its value is `plain` or `tls`. */
export const QUIET_CONNECT_HEADER = 'x-hcp-quiet';
