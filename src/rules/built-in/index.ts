import {lazyFunctions} from '../../support/lazy';
import type * as LoadModule from '../adapters/load';
import type {Rule} from '../rule';
import type * as AnswersModule from './answers';
import type * as FaultsModule from './faults';
import type * as HeadersModule from './headers';
import type * as LocalModule from './local';
import type * as ServeModule from './serve';

export const {block, passthrough, redirect, respond, rewrite, tcp} = lazyFunctions<typeof AnswersModule>(
  `${__dirname}/answers`,
);
export const {cutBody, delay, fail, hang, reset, throttle} = lazyFunctions<typeof FaultsModule>(
  `${__dirname}/faults`,
);
export const {cors, stripCacheHeaders} = lazyFunctions<typeof HeadersModule>(`${__dirname}/headers`);
export const {mapLocal} = lazyFunctions<typeof LocalModule>(`${__dirname}/local`);
export const {serve} = lazyFunctions<typeof ServeModule>(`${__dirname}/serve`);
const {loadRules, fromAnyProxy} = lazyFunctions<typeof LoadModule>(`${__dirname}/../adapters/load`);

/** The rules in a file, folder, package or pinned URL: this project's, AnyProxy's or netsleuth's. */
export const load = (source: string): Promise<Rule[]> => loadRules(source);

// oxlint-disable-next-line typescript/no-explicit-any -- AnyProxy gives its hooks' arguments no types
type AnyProxyHooks = Record<string, (...args: any[]) => unknown>;

/** An AnyProxy 3 or 4 rule module, as a rule. */
export const anyproxy = (module: AnyProxyHooks | object): Rule => fromAnyProxy(module, 'anyproxy');
