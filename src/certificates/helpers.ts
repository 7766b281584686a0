import {resolve} from 'node:path';
import type {CaInfo, PemPair} from './ca-info';
import {stateFolder} from './state-folder';

/* The certificate code loads on first use, since most suites never need these. */

/** A new CA in memory, fit for the option `ca`. */
export function generateCa(options?: {commonName?: string}): PemPair & {spki: string} {
  const pair = (require('./generate') as typeof import('./generate')).generateCa(options);
  return {...pair, spki: (require('./authority') as typeof import('./authority')).spkiOf(pair.cert)};
}

/** The CA kept in `folder`, made if there is none. By default it is the one that every proxy of this user has. */
export function loadOrCreateCa(folder = stateFolder()): PemPair & CaInfo {
  const store = require('./store') as typeof import('./store');
  const {chainPem: cert, certPath: path} = store.loadOrCreateCa(resolve(folder));
  return {
    cert,
    key: store.readKey(resolve(folder)),
    path,
    spki: (require('./authority') as typeof import('./authority')).spkiOf(cert),
  };
}
