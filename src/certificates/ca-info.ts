/** What a client needs in order to trust the proxy. */
export interface CaInfo {
  /** The CA certificate as PEM. An intermediate CA is followed by the chain it was given with. */
  cert: string;
  /** Absolute path of a file that holds `cert`, and no key. */
  path: string;
  /** Base64 SHA-256 of the public key, for Chromium's `--ignore-certificate-errors-spki-list`. */
  spki: string;
}

/** A certificate and its private key, both as PEM text. */
export interface PemPair {
  cert: string;
  key: string;
}
