import {hash, X509Certificate} from 'node:crypto';
import {resolve} from 'node:path';
import {createSecureContext, type SecureContext} from 'node:tls';
import {debugChannel} from '../support/debug';
import type {CaInfo, PemPair} from './ca-info';
import {certifiedName, issueLeaf} from './leaf';
import {LeafCache} from './leaf-cache';
import {stateFolder} from './state-folder';
import {adoptCa, loadOrCreateCa, type StoredCa} from './store';

export type {CaInfo};

const MAX_CACHED_CONTEXTS = 500;

const debug = debugChannel('certificates');

export const spkiOf = (cert: string): string =>
  hash('sha256', new X509Certificate(cert).publicKey.export({type: 'spki', format: 'der'}), 'base64');

/** The CA that the proxy signs with, and the server certificates it has issued. */
export class CertificateAuthority {
  readonly info: CaInfo;
  private readonly leaves: LeafCache;
  /** Least recently used first. */
  private readonly contexts = new Map<string, SecureContext>();

  /** Uses `ca` if given, else the CA generated in the folder `caPath`, which is made on first need. */
  static open(options: {ca?: PemPair; caPath?: string}): CertificateAuthority {
    const folder = resolve(options.caPath ?? stateFolder());
    const ca = options.ca ? adoptCa(options.ca, folder) : loadOrCreateCa(folder);
    debug?.(
      'signing with %s, valid until %s',
      options.ca ? 'the option "ca"' : 'the stored CA',
      ca.certificate.validTo,
    );
    return new CertificateAuthority(ca, folder);
  }

  private constructor(
    private readonly ca: StoredCa,
    folder: string,
  ) {
    this.info = {
      cert: ca.chainPem,
      path: ca.certPath,
      spki: spkiOf(ca.chainPem),
    };
    this.leaves = new LeafCache(folder, ca.certificate);
  }

  /** Signs a new certificate for a name or a bare IP address. `cert` is the leaf, then the CA's chain. */
  issue(host: string): PemPair {
    return this.withChain(issueLeaf(this.ca, certifiedName(host)));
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

  private newContext(host: string): SecureContext {
    // An empty `ca` saves loading the bundled roots, which a server has no use for.
    return createSecureContext({...this.withChain(this.leafFor(certifiedName(host))), ca: []});
  }

  private leafFor(name: string): PemPair {
    const kept = this.leaves.read(name);
    debug?.(
      kept
        ? 'serving a host with its leaf from disk'
        : 'issuing a leaf, as the host has no usable one on disk',
    );
    if (kept) return kept;
    const issued = issueLeaf(this.ca, name);
    this.leaves.write(name, issued);
    return issued;
  }

  private withChain({cert, key}: PemPair): PemPair {
    return {cert: cert + this.ca.chainPem, key};
  }
}
