import type {Rule} from '../rule';

export {block, passthrough, redirect, respond, rewrite, tcp} from './answers';
export {cutBody, delay, fail, hang, reset, throttle} from './faults';
export {cors, stripCacheHeaders} from './headers';
export {mapLocal} from './local';
export {serve} from './serve';

/** The rules in a file, folder, package or pinned URL: this project's, AnyProxy's or netsleuth's. */
export function load(source: string): Promise<Rule[]> {
  return (require('../adapters/load') as typeof import('../adapters/load')).loadRules(source);
}

/** An AnyProxy 3 or 4 rule module, as a rule. */
export function anyproxy(module: object): Rule {
  return (require('../adapters/load') as typeof import('../adapters/load')).fromAnyProxy(module, 'anyproxy');
}
