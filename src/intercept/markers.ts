/** On a CONNECT request: the tunnel's bytes follow at once, and the proxy sends no reply. Its value is `plain` or `tls`. */
export const QUIET_CONNECT_HEADER = 'x-hcp-quiet';

/** On any request: the name of its scope. */
export const SCOPE_HEADER = 'x-hcp-scope';
