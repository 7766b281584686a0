import {
  constants,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  hash,
  type KeyObject,
  sign,
} from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import {stateFolder} from '../../../certificates/state-folder';
import {createAtomically} from '../../../support/atomic-write';
import {asError} from '../../../support/errors';
import {getOrCreate} from '../../../support/maps';
import {digestNameOf, KEY_KINDS, type KeyKind} from './algorithms';

/** For where no key can be kept. The proxies of a process share them, as they may share a client. */
const unsavedKeys = new Map<KeyKind, KeyObject>();

function generate(kind: KeyKind): KeyObject {
  if (kind === 'RSA') return generateKeyPairSync('rsa', {modulusLength: 2048}).privateKey;
  if (kind === 'Ed25519') return generateKeyPairSync('ed25519').privateKey;
  return generateKeyPairSync('ec', {namedCurve: kind}).privateKey;
}

/** Processes that race all get the same one. */
function loadOrCreate(file: string, kind: KeyKind): KeyObject {
  if (!fs.existsSync(file)) {
    fs.mkdirSync(path.dirname(file), {recursive: true, mode: 0o700});
    createAtomically(file, generate(kind).export({type: 'pkcs8', format: 'pem'}), {mode: 0o600, flush: true});
  }
  return createPrivateKey(fs.readFileSync(file));
}

/** The user's own keys for replayed JWTs, each made on first need. An `algorithm` is one of `KEY_KINDS`. */
export class LocalKeys {
  readonly #keys = new Map<KeyKind, KeyObject>();

  constructor(
    private readonly folder: string | undefined,
    private readonly warn: (message: string) => void,
  ) {}

  /** Its `kid` depends on nothing in a snapshot, so a key set that a client has cached serves every scope. */
  publicJwk(algorithm: string): {kid: string} {
    const key = createPublicKey(this.#keyFor(algorithm));
    const fingerprint = hash('sha256', key.export({type: 'spki', format: 'der'})).slice(0, 12);
    const usage = {kid: `hcp-${algorithm}-${fingerprint}`, alg: algorithm, use: 'sig'};
    return {...key.export({format: 'jwk'}), ...usage};
  }

  sign(algorithm: string, text: string): string {
    const padding = algorithm.startsWith('PS')
      ? {padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST}
      : {};
    const digest = algorithm.startsWith('Ed') ? null : digestNameOf(algorithm);
    const key = {key: this.#keyFor(algorithm), dsaEncoding: 'ieee-p1363' as const, ...padding};
    return sign(digest, Buffer.from(text), key).toString('base64url');
  }

  #keyFor(algorithm: string): KeyObject {
    const kind = KEY_KINDS.get(algorithm)!;
    return getOrCreate(this.#keys, kind, () => this.#open(kind));
  }

  #open(kind: KeyKind): KeyObject {
    const file = path.join(this.folder ?? stateFolder(), `hcp-jwt-${kind.toLowerCase()}.pem`);
    try {
      return loadOrCreate(file, kind);
    } catch (error) {
      this.warn(
        `Cannot use ${file} (${asError(error).message}), so replayed JWTs are signed with a key that only this ` +
          'process has. Delete that file if it is damaged, or set "caPath" to a folder that can be written.',
      );
      return getOrCreate(unsavedKeys, kind, () => generate(kind));
    }
  }
}
