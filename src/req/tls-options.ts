import {X509Certificate} from 'node:crypto';
import {createSecureContext} from 'node:tls';
import {asError} from '../support/errors';
import type {DialOptions} from '../upstream/dialer';
import {EXIT, Failure, readInput} from './failure';
import type {Flags} from './flags';
import type {Profile} from './profiles';

type Identity = Pick<DialOptions, 'cert' | 'key' | 'pfx' | 'passphrase'>;

const isPem = (content: Buffer | string): boolean => content.includes('-----BEGIN');

/** A profile may hold the PEM text itself. */
const contentOf = (file: string | undefined): Buffer | undefined =>
  !file ? undefined : isPem(file) ? Buffer.from(file) : readInput(file);

/** Node passes over what it cannot read here, and the error would then blame the backend. */
function trusted(content: Buffer): Buffer | string {
  try {
    const first = new X509Certificate(content);
    return isPem(content) ? content : first.toString();
  } catch {
    throw new Failure('the file for --ca holds no certificate, as PEM or DER', EXIT.input);
  }
}

function checked(identity: Identity): Identity {
  try {
    createSecureContext(identity);
    return identity;
  } catch (error) {
    const {message} = asError(error);
    const fix = /mac verify|decrypt|password|interrupted/i.test(message)
      ? 'give its password with --client-key-pw'
      : 'it must be a PFX file, or PEM with its key in the file or in --client-key';
    throw new Failure(
      `cannot use the client certificate (${message.split('::').at(-1)}); ${fix}`,
      EXIT.input,
    );
  }
}

/** Whom to trust, and the client certificate, from the flags or else the profile. */
export function tlsOptionsOf(flags: Flags, profile?: Profile): {ca?: Buffer | string; identity?: Identity} {
  const ca = contentOf(flags.ca ?? profile?.ca);
  const cert = contentOf(flags['client-cert'] ?? profile?.clientCert);
  // The profile's key belongs to the profile's certificate.
  const key = contentOf(flags['client-key'] ?? (flags['client-cert'] ? undefined : profile?.clientKey));
  const passphrase = flags['client-key-pw'] ?? profile?.clientKeyPw;
  if (key && !cert) throw new Failure('--client-key needs --client-cert');
  return {
    ca: ca && trusted(ca),
    identity: cert && checked(isPem(cert) ? {cert, key: key ?? cert, passphrase} : {pfx: cert, passphrase}),
  };
}
