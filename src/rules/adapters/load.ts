import {hash} from 'node:crypto';
import fs from 'node:fs';
import {createRequire} from 'node:module';
import path from 'node:path';
import {pathToFileURL} from 'node:url';
import {types} from 'node:util';
import vm from 'node:vm';
import {basicAuthorization, splitUrl} from '../../message/url';
import {asError, codeOf} from '../../support/errors';
import {isRecord, OptionError} from '../../support/option-checks';
import {decodeText} from '../../support/text-file';
import {timeoutSignal} from '../../support/timers';
import type {Rule} from '../rule';
import {aRule} from '../rule-set';
import {ANYPROXY3_HOOKS, fromAnyProxy3} from './anyproxy3';
import {ANYPROXY4_HOOKS, fromAnyProxy4} from './anyproxy4';
import {fromNetsleuth} from './netsleuth';

const isNetsleuthScript = (source: string): boolean =>
  /(?<![\w.])host\s*\.\s*(on|once|addListener)\s*\(\s*['"`]request/.test(source);

const hasAny = (module: object, hooks: readonly string[]): boolean => hooks.some(hook => hook in module);
const requireFromHere = (): NodeJS.Require => createRequire(path.resolve('rule.js'));

export async function loadRules(source: string): Promise<Rule[]> {
  // A URL's query or user name may be a credential.
  const name = /^https?:\/\//.test(source)
    ? source.replace(/\/\/[^/]*@/, '//').replace(/[?#].*/, '')
    : source;
  try {
    if (/^https?:\/\//.test(source)) return fromSource(await download(source), name);
    const local = path.resolve(source);
    const stats = fs.statSync(local, {throwIfNoEntry: false});
    if (
      stats?.isDirectory() &&
      !['package.json', 'index.js'].some(entry => fs.existsSync(path.join(local, entry)))
    ) {
      return fromScriptFolder(local, name);
    }
    const file = resolveModule(stats ? local : source);
    const text = decodeText(fs.readFileSync(file));
    if (isNetsleuthScript(text))
      return stats?.isDirectory()
        ? fromScriptFolder(local, name)
        : [fromNetsleuth([{file, source: text}], name)];
    return fromExports(await loadAfresh(file), name);
  } catch (cause) {
    throw new OptionError(`Cannot load the rule ${name}: ${asError(cause).message.split('\n', 1)[0]}`, {
      cause,
    });
  }
}

export function fromAnyProxy(module: object, name: string): Rule {
  return hasAny(module, ANYPROXY3_HOOKS) ? fromAnyProxy3(module, name) : fromAnyProxy4(module, name);
}

function fromExports(exported: unknown, name: string): Rule[] {
  const content = isRecord(exported) && 'default' in exported ? exported.default : exported;
  if (isRecord(content) && hasAny(content, [...ANYPROXY3_HOOKS, ...ANYPROXY4_HOOKS, 'summary']))
    return [fromAnyProxy(content, name)];
  return [content].flat().map(rule => {
    if (!isRecord(rule) || Object.keys(rule).length === 0)
      throw new Error('it exports no rule, list of rules or AnyProxy hook');
    aRule({...rule}, 'rule');
    return {name, ...rule};
  });
}

/** In the project, or else among the global packages, where AnyProxy looks too. */
function resolveModule(specifier: string): string {
  const prefix = path.dirname(process.execPath);
  try {
    return requireFromHere().resolve(specifier, {
      paths: [process.cwd(), path.join(prefix, '..', 'lib'), prefix],
    });
  } catch {
    throw new Error('there is no such file, folder or installed package');
  }
}

async function loadAfresh(file: string): Promise<unknown> {
  const load = requireFromHere();
  delete load.cache[file];
  try {
    const exported: unknown = file.endsWith('.mjs') ? undefined : load(file);
    if (exported !== undefined && !types.isModuleNamespaceObject(exported)) return exported;
  } catch (error) {
    if (!codeOf(error)?.startsWith('ERR_REQUIRE_')) throw error;
  }
  // ES modules are cached by URL for good.
  return import(`${pathToFileURL(file).href}?${fs.statSync(file).mtimeMs}`);
}

/** A folder named after a target holds its scripts. The scripts of any other folder see every request. */
function fromScriptFolder(root: string, name: string): Rule[] {
  const children = fs
    .readdirSync(root, {withFileTypes: true})
    .filter(entry => entry.isDirectory() && !/^\.|^node_modules$/.test(entry.name));
  const rules = [root, ...children.map(entry => path.join(root, entry.name))].flatMap(folder => {
    const files = fs
      .readdirSync(folder)
      .filter(file => file.endsWith('.js'))
      .sort()
      .map(file => path.join(folder, file));
    const target = path.basename(folder);
    const isTarget = folder !== root || /\.|^localhost\b/.test(target);
    const scripts = files.map(file => ({file, source: decodeText(fs.readFileSync(file))}));
    return files.length > 0
      ? [fromNetsleuth(scripts, path.join(name, path.relative(root, folder)), isTarget ? target : undefined)]
      : [];
  });
  if (rules.length === 0) throw new Error('the folder has no index.js, and no netsleuth script');
  return rules;
}

async function download(source: string): Promise<string> {
  const [url, pinned] = source.split('#sha256=');
  if (!/^[\da-f]{64}$/i.test(pinned ?? '')) {
    throw new Error(
      "code from a URL runs only if it is pinned; add #sha256= and the 64 hex digits of the file's SHA-256",
    );
  }
  // fetch refuses a URL with a password, in an error that quotes it.
  const {origin, path: target, userinfo} = splitUrl(url);
  const response = await fetch(origin.href + target, {
    headers: userinfo ? {Authorization: basicAuthorization(userinfo)} : {},
    signal: timeoutSignal(30_000),
  }).catch((error: Error) => Promise.reject(error.cause ?? error));
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  const bytes = Buffer.from(await response.arrayBuffer());
  if (hash('sha256', bytes) !== pinned.toLowerCase())
    throw new Error(`its SHA-256 is ${hash('sha256', bytes)}, not the pinned one`);
  return decodeText(bytes);
}

function fromSource(source: string, name: string): Rule[] {
  if (isNetsleuthScript(source)) return [fromNetsleuth([{file: path.resolve('rule.js'), source}], name)];
  const module = {exports: {}};
  vm.compileFunction(source, ['module', 'exports', 'require'], {filename: name})(
    module,
    module.exports,
    requireFromHere(),
  );
  return fromExports(module.exports, name);
}
