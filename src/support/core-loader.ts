/* oxlint-disable typescript/no-require-imports -- every joined module loads through this one, so it imports none */
import {hash} from 'node:crypto';
import fs from 'node:fs';
import {Module} from 'node:module';
import path from 'node:path';
import {Script} from 'node:vm';
import type * as AtomicWriteModule from './atomic-write';

/* Loads `core.js` with what V8 compiled of it in an earlier process. */

interface Core {
  /** By each joined module's path: its exports. */
  modules: Record<string, () => object>;
}

const CORE = path.join(__dirname, '../core.js');
/** Within the package, so whoever can change it could change the code itself, and it goes when the package does. */
const CACHE = path.join(__dirname, `../../node_modules/.cache/core-${process.version}-${process.arch}.bin`);
const SEAL_LENGTH = 64;

/** V8 would take any source of the same length, and crash on damaged code. */
const sealOf = (source: Buffer, code: Buffer): Buffer =>
  Buffer.concat([source, code].map(bytes => hash('sha256', bytes, 'buffer')));

function cachedCodeOf(source: Buffer): Buffer | undefined {
  try {
    const cache = fs.readFileSync(CACHE);
    const code = cache.subarray(SEAL_LENGTH);
    return sealOf(source, code).equals(cache.subarray(0, SEAL_LENGTH)) ? code : undefined;
  } catch {
    return undefined;
  }
}

let uncached: {source: Buffer; script: Script} | undefined;

function loadCore(): Core {
  // Jest's modules live in a context of their own, and other runtimes have no use for V8's code.
  const isNodesLoader = module instanceof Module && !process.versions.bun && !process.versions.deno;
  if (!isNodesLoader) return require('../core.js') as Core;
  const source = fs.readFileSync(CORE);
  const cachedData = cachedCodeOf(source);
  const script = new Script(`(function (module, require, __dirname) {${source.toString()}\n})`, {
    filename: CORE,
    cachedData,
  });
  if (!cachedData || script.cachedDataRejected) uncached = {source, script};
  const core = {exports: {}};
  (script.runInThisContext() as (...args: unknown[]) => void)(core, require, path.dirname(CORE));
  return core.exports as Core;
}

const {modules} = loadCore();
const opened: Record<string, object | undefined> = {};

/** The same object each time. */
export const joinedModule = (name: string): object =>
  (opened[name] ??= Object.defineProperty(modules[name](), '__esModule', {value: true}));

/** For after a replay, when the functions that the next one needs have been compiled. */
export function keepCompiledCode(): void {
  if (!uncached) return;
  const {source, script} = uncached;
  uncached = undefined;
  try {
    fs.mkdirSync(path.dirname(CACHE), {recursive: true});
    const code = script.createCachedData();
    const {writeAtomically} = require('./atomic-write') as typeof AtomicWriteModule;
    writeAtomically(CACHE, Buffer.concat([sealOf(source, code), code]));
  } catch {
    // A read-only package only starts more slowly.
  }
}
