import {createPrivateKey, hash, X509Certificate} from 'node:crypto';
import fs from 'node:fs';
import {join} from 'node:path';
import {isAddress} from '../message/url';
import {writeAtomically} from '../support/atomic-write';
import {now, parseDate} from '../support/clock';
import {debugChannel} from '../support/debug';
import {codeOf} from '../support/errors';
import type {PemPair} from './ca-info';

const MAX_LEAVES = 1000;
/** A full folder is cut down to this, so that not every new leaf has to rank the others. */
const LEAVES_AFTER_TRIM = 900;

const debug = debugChannel('certificates');

const leavesIn = (caFolder: string): string => join(caFolder, 'leaves');

/** For when the CA is replaced: a client that still trusts it would accept them. */
export const discardLeaves = (caFolder: string): void =>
  fs.rmSync(leavesIn(caFolder), {recursive: true, force: true});

/**
 * One CA's server certificates on disk, which spare later runs the loading of node-forge. Nothing here throws:
 * what cannot be read or kept is issued again.
 */
export class LeafCache {
  readonly #folder: string;

  constructor(
    caFolder: string,
    private readonly ca: X509Certificate,
  ) {
    this.#folder = leavesIn(caFolder);
  }

  read(name: string): PemPair | undefined {
    const file = this.#fileFor(name);
    try {
      const pem = fs.readFileSync(file, 'utf8');
      const leaf = new X509Certificate(pem);
      const key = createPrivateKey(pem);
      const fault = leaf.checkPrivateKey(key) ? this.#faultIn(leaf, name) : 'does not match its key';
      if (fault) {
        debug?.('the leaf on disk %s', fault);
        return undefined;
      }
      markAsUsed(file);
      return {cert: leaf.toString(), key: pem};
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') debug?.('the leaf on disk cannot be read: %s', codeOf(error));
      return undefined;
    }
  }

  /** Key and certificate share one file, so processes that race can only replace one whole pair with another. */
  write(name: string, {key, cert}: PemPair): void {
    try {
      fs.mkdirSync(this.#folder, {recursive: true, mode: 0o700});
      writeAtomically(this.#fileFor(name), key + cert, {mode: 0o600});
      this.#trim();
    } catch (error) {
      debug?.('cannot keep leaves on disk, so the next run may issue this one again: %s', codeOf(error));
    }
  }

  #fileFor(name: string): string {
    return join(this.#folder, `${hash('sha256', `${this.ca.fingerprint256} ${name}`).slice(0, 32)}.pem`);
  }

  #faultIn(leaf: X509Certificate, name: string): string | undefined {
    if (!leaf.checkIssued(this.ca) || !leaf.verify(this.ca.publicKey)) return 'was not signed by this CA';
    if (!(isAddress(name) ? leaf.checkIP(name) : leaf.checkHost(name))) return 'is for another host';
    const [from, to] = [parseDate(leaf.validFrom), parseDate(leaf.validTo)];
    if (now() < from) return 'is not valid yet';
    // So early, since a running proxy holds on to its leaves.
    return now() < (from + to) / 2 ? undefined : 'is past half of its life';
  }

  /** Removes the files unused for longest, of any CA, and with them the drafts of processes that were killed. */
  #trim(): void {
    const names = fs.readdirSync(this.#folder);
    if (names.length <= MAX_LEAVES) return;
    const unused = names
      .map(name => join(this.#folder, name))
      .map(file => ({file, usedAt: fs.lstatSync(file, {throwIfNoEntry: false})?.mtimeMs ?? 0}))
      .sort((one, other) => other.usedAt - one.usedAt)
      .slice(LEAVES_AFTER_TRIM);
    for (const {file} of unused) fs.rmSync(file, {recursive: true, force: true});
    debug?.('removed %d leaves, as the folder held over %d', unused.length, MAX_LEAVES);
  }
}

function markAsUsed(file: string): void {
  try {
    fs.utimesSync(file, now() / 1000, now() / 1000);
  } catch {
    // A folder that can only be read still serves.
  }
}
