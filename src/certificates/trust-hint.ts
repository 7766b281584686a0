import type {CaInfo} from './ca-info';

/** What to tell the user when a client may have rejected the certificate issued for `host`. */
export function trustHint(host: string, ca: CaInfo): string {
  return [
    `A client left its TLS connection to ${host} without sending a request.`,
    `If it rejected the proxy's certificate, make it trust the CA in ${ca.path}:`,
    '  in this process: call proxy.intercept()',
    '  in a child process: give it proxy.env, or start it with "hcp run -- COMMAND"',
    '  by hand: set NODE_EXTRA_CA_CERTS (Node), SSL_CERT_FILE (curl, Python, Go),',
    '    REQUESTS_CA_BUNDLE (Python requests) or GIT_SSL_CAINFO (git) to that path before it starts',
    `  in Chromium: pass --ignore-certificate-errors-spki-list=${ca.spki} with --user-data-dir`,
  ].join('\n');
}
