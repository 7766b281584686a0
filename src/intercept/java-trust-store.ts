import {createHash} from 'node:crypto';

const MAGIC = 0xfeedfeed;
const VERSION = 2;
const TRUSTED_CERTIFICATE = 2;

/** Java's customary password. It only seeds the checksum: the store holds nothing secret. */
export const TRUST_STORE_PASSWORD = 'changeit';

function integer(value: number, bytes: number): Buffer {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value, 0, bytes);
  return buffer;
}

const withLength = (data: Buffer, bytes: number) => Buffer.concat([integer(data.length, bytes), data]);

/** A JKS key store of trusted PEM certificates, so that no `keytool` is needed. */
export function javaTrustStore(certificates: string[]): Buffer {
  const entries = certificates.flatMap((pem, index) => [
    integer(TRUSTED_CERTIFICATE, 4),
    withLength(Buffer.from(`root-${index}`), 2),
    Buffer.alloc(8), // the creation time, fixed so that the same roots give the same file
    withLength(Buffer.from('X.509'), 2),
    withLength(Buffer.from(pem.replace(/-----[A-Z ]+-----/g, ''), 'base64'), 4),
  ]);
  const header = [MAGIC, VERSION, certificates.length].map(value => integer(value, 4));
  const body = Buffer.concat([...header, ...entries]);
  const checksum = createHash('sha1')
    .update(Buffer.from(TRUST_STORE_PASSWORD, 'utf16le').swap16())
    .update('Mighty Aphrodite') // the format's fixed salt
    .update(body)
    .digest();
  return Buffer.concat([body, checksum]);
}
