import {resolve} from 'node:path';
import {lazyModule} from '../support/lazy';
import type * as AuthorityModule from './authority';
import type {CaInfo, PemPair} from './ca-info';
import type * as GenerateModule from './generate';
import {stateFolder} from './state-folder';
import type * as StoreModule from './store';

const generateModule = lazyModule<typeof GenerateModule>(`${__dirname}/generate`);
const authorityModule = lazyModule<typeof AuthorityModule>(`${__dirname}/authority`);
const storeModule = lazyModule<typeof StoreModule>(`${__dirname}/store`);

/* The certificate code loads on first use, since most suites never need these. */

/** A new CA in memory, fit for the option `ca`. */
export function generateCa(options?: GenerateModule.CaOptions): PemPair & {spki: string} {
  const pair = generateModule().generateCa(options);
  return {...pair, spki: authorityModule().spkiOf(pair.cert)};
}

/** The CA kept in `folder`, made if there is none. By default it is the one that every proxy of this user has. */
export function loadOrCreateCa(folder = stateFolder()): PemPair & CaInfo {
  const store = storeModule();
  const {chainPem: cert, certPath: path} = store.loadOrCreateCa(resolve(folder));
  return {
    cert,
    key: store.readKey(resolve(folder)),
    path,
    spki: authorityModule().spkiOf(cert),
  };
}
