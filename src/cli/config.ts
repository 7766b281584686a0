import fs from 'node:fs';
import path from 'node:path';
import {pathToFileURL} from 'node:url';
import {debugChannel} from '../support/debug';
import {decodeText} from '../support/text-file';
import {CliError, messageOf} from './errors';

const debug = debugChannel('cli');

const DEFAULT_FILES = ['js', 'mjs', 'cjs', 'json'].map(extension => `hcp.config.${extension}`);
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

function findDefaultFile(): string | undefined {
  const found = DEFAULT_FILES.filter(file => fs.existsSync(file));
  if (found.length > 1) {
    throw new CliError(`found ${found.join(' and ')}; keep one, or choose with --config`);
  }
  return found[0];
}

async function readOptions(file: string): Promise<Record<string, unknown>> {
  if (!fs.existsSync(file)) throw new Error('no such config file');
  const extension = path.extname(file).toLowerCase();
  if (extension === '.json') {
    const options = readJson(file);
    if (isPlainObject(options)) return options;
    throw new Error('must hold an object of options, such as {"ttl": "7d"}');
  }
  if (['.js', '.mjs', '.cjs'].includes(extension)) {
    const options = await importDefault(file);
    if (isPlainObject(options)) return options;
    throw new Error('must export an object of options, with `export default` or `module.exports =`');
  }
  throw new Error('the name of a config file must end in .js, .mjs, .cjs or .json');
}

function readJson(file: string): unknown {
  const text = decodeText(fs.readFileSync(file));
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`not valid JSON: ${messageOf(error)}`, {cause: error});
  }
}

async function importDefault(file: string): Promise<unknown> {
  const {default: exported} = (await import(pathToFileURL(file).href)) as {default?: unknown};
  // Compilers turn `export default` into a CommonJS export named "default".
  return isPlainObject(exported) && exported.__esModule ? exported.default : exported;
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
