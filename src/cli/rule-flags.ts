import fs from 'node:fs';
import path from 'node:path';
import type {HttpCachingProxy} from '../proxy';
import * as rules from '../rules/built-in';
import type {Rule} from '../rules/rule';
import {setInterval} from '../support/timers';
import {CliError, messageOf} from './errors';
import {tell} from './output';

export interface RuleFlags {
  rule?: string[];
  block?: string[];
  passthrough?: string[];
  cors?: boolean;
  stripCache?: boolean;
  delay?: string;
  throttle?: string;
}

const POLL_MS = 300;

async function rulesFor({
  rule = [],
  block = [],
  passthrough = [],
  cors,
  stripCache,
  delay,
  throttle,
}: RuleFlags): Promise<Rule[]> {
  const all = [...block.map(rules.block), ...passthrough.map(rules.passthrough)];
  if (cors) all.push(rules.cors());
  if (stripCache) all.push(rules.stripCacheHeaders());
  for (const source of rule) all.push(...(await rules.load(source)));
  if (delay !== undefined) all.push(rules.delay('*', delay));
  if (throttle !== undefined) all.push(rules.throttle('*', throttle));
  return all;
}

/** Changes when a rule file does, or a script in a folder of them. */
function stateOf(source: string, depth = 0): string {
  try {
    const stats = fs.statSync(source);
    if (!stats.isDirectory()) return `${source} ${stats.mtimeMs} ${stats.size}`;
    const names =
      depth < 2 ? fs.readdirSync(source).filter(name => !/^\.|^node_modules$|\.har$/.test(name)) : [];
    return names.map(name => stateOf(path.join(source, name), depth + 1)).join();
  } catch {
    return '';
  }
}

/** Adds the rules that the flags ask for. With `watch`, a changed file replaces them, unless it is broken. */
export async function useRuleFlags(proxy: HttpCachingProxy, flags: RuleFlags, watch: boolean): Promise<void> {
  const state = (): string => (flags.rule ?? []).map(source => stateOf(source)).join();
  let loaded = state();
  let undos: (() => void)[] = [];
  const load = async (): Promise<void> => {
    const fresh = await rulesFor(flags);
    for (const undo of undos) undo();
    undos = fresh.map(rule => proxy.use(rule));
  };
  await load().catch(error => Promise.reject(new CliError(messageOf(error))));
  if (!watch || !flags.rule) return;
  setInterval(() => {
    if (loaded === (loaded = state())) return;
    load().then(
      () => tell('reloaded the rules'),
      error => tell(`keeping the old rules. ${messageOf(error)}`),
    );
  }, POLL_MS).unref();
}
