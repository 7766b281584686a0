import {createHash} from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import tls from 'node:tls';
import {writeAtomically} from '../support/atomic-write';
import {javaTrustStore} from './java-trust-store';

/** Each of these replaces its client's default roots. */
const BUNDLE_VARIABLES = [
  'SSL_CERT_FILE',
  'CURL_CA_BUNDLE',
  'GIT_SSL_CAINFO',
  'REQUESTS_CA_BUNDLE',
  'PIP_CERT',
  'AWS_CA_BUNDLE',
  'GRPC_DEFAULT_SSL_ROOTS_FILE_PATH',
  'CARGO_HTTP_CAINFO',
];

/** Each of these adds to them, and is parsed at every launch, so its file stays small. */
const EXTRA_VARIABLES = ['NODE_EXTRA_CA_CERTS', 'DENO_CERT'];

const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/cert.pem',
];

const certificatesIn = (pem: string): string[] =>
  pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];

/** The certificates of the first file that has any. One that cannot be read gave its client no roots either. */
function firstRoots(...files: (string | undefined)[]): string[] | undefined {
  for (const file of files) {
    try {
      const certificates = file ? certificatesIn(fs.readFileSync(file, 'utf8')) : [];
      if (certificates.length > 0) return certificates;
    } catch {
      continue;
    }
  }
  return undefined;
}

/** Named by content and written at one stroke, so that processes starting together can share it. */
function writeOnce(folder: string, extension: string, content: string | Buffer): string {
  const hash = createHash('sha256').update(content).digest('hex').slice(0, 16);
  const file = path.resolve(folder, `trust-${hash}.${extension}`);
  if (fs.existsSync(file)) return file;
  try {
    writeAtomically(file, content);
  } catch (cause) {
    if (fs.existsSync(file)) return file;
    throw new Error(`Cannot write a trust bundle in ${folder}. Set caPath to a folder that can be written.`, {
      cause,
    });
  }
  return file;
}

/** Writes, beside the CA, files that trust it as well as the roots each client already uses. */
export function writeTrustFiles(ca: {cert: string; path: string}) {
  const {env} = process;
  const folder = path.dirname(ca.path);
  const withCa = (roots: readonly string[]) => [...new Set([...certificatesIn(ca.cert), ...roots])];
  const bundle = (roots: readonly string[]) => writeOnce(folder, 'pem', `${withCa(roots).join('\n')}\n`);

  const defaultRoots = firstRoots(env.SSL_CERT_FILE, ...SYSTEM_BUNDLES) ?? tls.rootCertificates;
  const defaultBundle = bundle(defaultRoots);
  const variables: Record<string, string> = {};
  for (const name of BUNDLE_VARIABLES) {
    const roots = firstRoots(env[name]);
    variables[name] = roots ? bundle(roots) : defaultBundle;
  }
  for (const name of EXTRA_VARIABLES) variables[name] = bundle(firstRoots(env[name]) ?? []);
  return {variables, javaStore: writeOnce(folder, 'jks', javaTrustStore(withCa(defaultRoots)))};
}
