import fs from 'node:fs';
import path from 'node:path';
import {pathToFileURL} from 'node:url';
import {debugChannel} from '../support/debug';
import {codeOf} from '../support/errors';
import {decodeText} from '../support/text-file';
import {hostProcess} from '../support/timers';
import {CliError, messageOf} from './errors';

const debug = debugChannel('cli');

export const DEFAULT_DIR = 'snapshots';
const DEFAULT_FILES = ['js', 'mjs', 'cjs', 'json'].map(extension => `hcp.config.${extension}`);
const UNREAD_FILES = ['ts', 'mts', 'cts', 'yaml', 'yml'].map(extension => `hcp.config.${extension}`);
const ENDINGS = 'the name of a config file must end in .js, .mjs, .cjs or .json';
const PATH_OPTIONS = ['cachePath', 'caPath'];

export interface Config {
  file: string;
  /** Not yet checked: the proxy does that. */
  options: Record<string, unknown>;
}

/** Loads the named file, or else the one default file in the current folder, if there is one. */
export async function loadConfig(file = findDefaultFile()): Promise<Config | undefined> {
  debug?.('config file: %s', file ?? 'none');
  if (file === undefined) return undefined;
  try {
    return {file, options: resolvePaths(await readOptions(file), path.dirname(file))};
  } catch (error) {
    throw new CliError(`${file}: ${messageOf(error)}`);
  }
}

/** The same for a project's default file, at once. It goes round a test runner's own loader. */
export function loadConfigNow(project: string): Config | undefined {
  const file = findDefaultFile(project);
  if (file === undefined) return refuseOtherEndings(project);
  try {
    const load = hostProcess.getBuiltinModule('node:module').createRequire(file);
    const options = checked(file, file.endsWith('.json') ? readJson(file) : defaultOf(load(file)));
    return {file, options: resolvePaths(options, project)};
  } catch (error) {
    const isAsync = codeOf(error) === 'ERR_REQUIRE_ASYNC_MODULE';
    throw new CliError(
      `${file}: ${isAsync ? 'a test runner cannot load it with a top-level await' : messageOf(error)}`,
    );
  }
}

function refuseOtherEndings(folder: string): undefined {
  const file = UNREAD_FILES.map(name => path.join(folder, name)).find(name => fs.existsSync(name));
  if (file) throw new CliError(`${file}: ${ENDINGS}`);
}

/** The nearest folder with a config between a test file and the current folder, as a package of a monorepo. Else the current one. */
export function projectOf(testFile: string, current = process.cwd()): string {
  const hasConfig = (folder: string): boolean =>
    [...DEFAULT_FILES, ...UNREAD_FILES].some(name => fs.existsSync(path.join(folder, name)));
  for (let folder = path.dirname(testFile); folder !== path.dirname(folder); folder = path.dirname(folder)) {
    if (`${current}${path.sep}`.startsWith(`${folder}${path.sep}`)) break;
    if (hasConfig(folder)) return folder;
  }
  return current;
}

function findDefaultFile(folder = ''): string | undefined {
  const found = DEFAULT_FILES.map(name => path.join(folder, name)).filter(file => fs.existsSync(file));
  if (found.length > 1) {
    throw new CliError(`found ${found.join(' and ')}; keep one, or choose with --config`);
  }
  return found[0];
}

async function readOptions(file: string): Promise<Record<string, unknown>> {
  if (!fs.existsSync(file)) throw new Error('no such config file');
  const extension = path.extname(file).toLowerCase();
  if (extension === '.json') return checked(file, readJson(file));
  if (['.js', '.mjs', '.cjs'].includes(extension))
    return checked(
      file,
      defaultOf(((await import(pathToFileURL(file).href)) as {default?: unknown}).default),
    );
  throw new Error(ENDINGS);
}

function checked(file: string, options: unknown): Record<string, unknown> {
  if (isPlainObject(options)) return options;
  throw new Error(
    /\.json$/i.test(file)
      ? 'must hold an object of options, such as {"ttl": "7d"}'
      : 'must export an object of options, with `export default` or `module.exports =`',
  );
}

function readJson(file: string): unknown {
  const text = decodeText(fs.readFileSync(file));
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`not valid JSON: ${messageOf(error)}`, {cause: error});
  }
}

/** Compilers turn `export default` into a CommonJS export named "default", and so does `require`. */
function defaultOf(exported: unknown): unknown {
  const {__esModule: isModule, default: inner} = Object(exported) as {
    __esModule?: boolean;
    default?: unknown;
  };
  return isModule ? inner : exported;
}

function resolvePaths(options: Record<string, unknown>, folder: string): Record<string, unknown> {
  const resolved = {...options};
  for (const name of PATH_OPTIONS) {
    const value = options[name];
    if (typeof value === 'string' && value !== '') resolved[name] = path.resolve(folder, value);
  }
  return resolved;
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}
