/** Set in the options of `net.connect` or `tls.connect`: no interception, by any copy of this package. */
export const DIRECT = Symbol.for('http-caching-proxy.direct');
