import {deferred} from '../../support/lazy';
import type {Rule} from '../rule';

export const {block, passthrough, redirect, respond, rewrite, tcp} = deferred(
  () => require('./answers') as typeof import('./answers'),
);
export const {cutBody, delay, fail, hang, reset, throttle} = deferred(
  () => require('./faults') as typeof import('./faults'),
);
export const {cors, stripCacheHeaders} = deferred(() => require('./headers') as typeof import('./headers'));
export const {mapLocal} = deferred(() => require('./local') as typeof import('./local'));
export const {serve} = deferred(() => require('./serve') as typeof import('./serve'));
const {loadRules, fromAnyProxy} = deferred(
  () => require('../adapters/load') as typeof import('../adapters/load'),
);

/** The rules in a file, folder, package or pinned URL: this project's, AnyProxy's or netsleuth's. */
export const load = (source: string): Promise<Rule[]> => loadRules(source);

/** An AnyProxy 3 or 4 rule module, as a rule. */
export const anyproxy = (module: object): Rule => fromAnyProxy(module, 'anyproxy');
