import {createHash} from 'node:crypto';
import * as fs from 'node:fs';
import {dirname, join} from 'node:path';
import {createAtomically, whileLocked, writeAtomically} from '../support/atomic-write';
import {debugChannel} from '../support/debug';
import type {PemPair} from './ca-info';
import {generateCa, isOutOfDateGeneratedCa} from './generate';
import {parseCa, privateKeyIn, type SigningCa} from './parse-ca';

/** Key and certificate share one file, so no race or crash can pair one CA's key with another's certificate. */
const PRIVATE_FILE = 'hcp-ca-private.pem';
const PUBLIC_FILE = 'hcp-ca.pem';
const PRIVATELY = {mode: 0o600, flush: true};

const debug = debugChannel('certificates');

export interface StoredCa extends SigningCa {
  certPath: string;
}

/**
 * Reads the CA kept in `folder`, making it first if there is none, or only a generated one that is not valid now.
 * Processes that race all get the same one.
 */
export function loadOrCreateCa(folder: string): StoredCa {
  const file = join(folder, PRIVATE_FILE);
  const pem = usingFolder(folder, () => {
    const stored = readIfPresent(file) ?? createPrivateFile(file);
    return isOutOfDateGeneratedCa(stored) ? replacePrivateFile(file) : stored;
  });
  const ca = parseCa(
    {cert: pem, key: pem},
    (part, problem) =>
      `The CA stored in ${file} cannot be used: its ${part === 'cert' ? 'certificate' : 'key'} ${problem}. ` +
      'Restore that file, or delete it to get a new CA, which clients must then trust afresh.',
  );
  return publishCertificate(ca, join(folder, PUBLIC_FILE));
}

/** Checks a user's own CA and gives its certificate a file in `folder`. The key stays in memory. */
export function adoptCa(pair: PemPair, folder: string): StoredCa {
  const ca = parseCa(pair);
  const fingerprint = createHash('sha256').update(ca.chainPem).digest('hex').slice(0, 16);
  return publishCertificate(ca, join(folder, `own-ca-${fingerprint}.pem`));
}

export const readKey = (folder: string): string =>
  privateKeyIn(fs.readFileSync(join(folder, PRIVATE_FILE), 'utf8'))
    .export({type: 'pkcs8', format: 'pem'})
    .toString();

/** The next use of the folder makes a new CA. */
export const discardCa = (folder: string): void => fs.rmSync(join(folder, PRIVATE_FILE), {force: true});

function createPrivateFile(file: string): string {
  const {cert, key} = generateCa();
  makeFolderOf(file);
  createAtomically(file, key + cert, PRIVATELY);
  return fs.readFileSync(file, 'utf8');
}

function replacePrivateFile(file: string): string {
  // Before the lock, which must not be held for long: this loads node-forge.
  const {cert, key} = generateCa();
  return whileLocked(file, () => {
    const stored = readIfPresent(file);
    if (stored !== undefined && !isOutOfDateGeneratedCa(stored)) return stored;
    debug?.('replacing the stored CA, which is not valid now');
    writeAtomically(file, key + cert, PRIVATELY);
    return key + cert;
  });
}

function publishCertificate(ca: SigningCa, certPath: string): StoredCa {
  const isCurrent = () => readIfPresent(certPath) === ca.chainPem;
  usingFolder(dirname(certPath), () => {
    if (isCurrent()) return;
    try {
      makeFolderOf(certPath);
      writeAtomically(certPath, ca.chainPem, {mode: 0o644, flush: true});
    } catch (error) {
      // Windows refuses to replace a file that a racing process wrote and now has open.
      if (!isCurrent()) throw error;
    }
  });
  return {...ca, certPath};
}

function makeFolderOf(file: string): void {
  fs.mkdirSync(dirname(file), {recursive: true, mode: 0o700});
}

function readIfPresent(file: string): string | undefined {
  try {
    return fs.readFileSync(file, 'utf8');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

function usingFolder<T>(folder: string, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    throw new Error(
      `Cannot keep the CA in ${folder} (${(cause as Error).message}). ` +
        'Set the option "caPath" to a local folder that this user can read and write.',
      {cause},
    );
  }
}
