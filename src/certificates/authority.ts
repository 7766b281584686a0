import {hash, X509Certificate} from 'node:crypto';
import {resolve} from 'node:path';
import {createSecureContext, type SecureContext} from 'node:tls';
import type {CaInfo, PemPair} from './ca-info';
import {leafIssuer} from './leaf';
import {stateFolder} from './state-folder';
import {adoptCa, loadOrCreateCa, type StoredCa} from './store';
import {generateKey} from './x509';

export type {CaInfo};

const MAX_CACHED_CONTEXTS = 500;

export const spkiOf = (cert: string): string =>
  hash('sha256', new X509Certificate(cert).publicKey.export({type: 'spki', format: 'der'}), 'base64');

/** The CA that the proxy signs with, and the server certificates it has issued. */
export class CertificateAuthority {
  readonly info: CaInfo;
  private readonly leafKey = generateKey();
  private readonly issueLeaf: (host: string) => string;
  /** Has all but a certificate. OpenSSL takes as long to read the key as for the rest of a new host. */
  private spare?: SecureContext;
  /** Least recently used first. */
  private readonly contexts = new Map<string, SecureContext>();

  /** Uses `ca` if given, else the CA generated in the folder `caPath`, which is made on first need. */
  static open(options: {ca?: PemPair; caPath?: string}): CertificateAuthority {
    const folder = resolve(options.caPath ?? stateFolder());
    return new CertificateAuthority(options.ca ? adoptCa(options.ca, folder) : loadOrCreateCa(folder));
  }

  private constructor(ca: StoredCa) {
    this.info = {
      cert: ca.chainPem,
      path: ca.certPath,
      spki: spkiOf(ca.chainPem),
    };
    this.issueLeaf = leafIssuer(ca, this.leafKey);
  }

  /** Signs a new certificate for a name or a bare IP address. `cert` is the leaf, then the CA's chain. */
  issue(host: string): PemPair {
    return {cert: this.issueLeaf(host), key: this.leafKey.privatePem};
  }

  contextFor(host: string): SecureContext {
    const context = this.contexts.get(host) ?? this.newContext(host);
    this.contexts.delete(host);
    this.contexts.set(host, context);
    if (this.contexts.size > MAX_CACHED_CONTEXTS) {
      const [oldest] = this.contexts.keys();
      this.contexts.delete(oldest);
    }
    return context;
  }

  /** Does the part of the next new host's work that does not depend on its name. */
  prepare(): SecureContext {
    // An empty `ca` saves loading the bundled roots, which a server has no use for.
    return (this.spare ??= createSecureContext({key: this.leafKey.privatePem, ca: []}));
  }

  private newContext(host: string): SecureContext {
    const cert = this.issueLeaf(host);
    const secureContext = this.prepare();
    this.spare = undefined;
    (secureContext.context as {setCert(pem: string): void}).setCert(cert);
    return secureContext;
  }
}
