import fs from 'node:fs';
import path from 'node:path';
import {CliError} from './errors';

/**
 * On Windows `npm`, `mocha` and the like are batch files, which only cmd.exe can start. Returns that
 * invocation, to be spawned verbatim, or nothing for a command that needs no such help.
 */
export function batchInvocation(
  command: string,
  args: string[],
  env: NodeJS.ProcessEnv,
): {command: string; args: string[]} | undefined {
  const file = findProgram(command, env);
  if (file === undefined || !/\.(cmd|bat)$/i.test(file)) return undefined;
  if (args.some(arg => /[\r\n]/.test(arg))) {
    throw new CliError(`${command} is a batch file, which cannot take an argument with a line break`);
  }
  // cmd.exe reads the arguments twice: on this line, and again where the shim expands %*.
  const words = [escapeForCmd(file), ...args.map(arg => escapeForCmd(escapeForCmd(quote(arg))))];
  return {command: env.ComSpec ?? 'cmd.exe', args: ['/d', '/s', '/c', `"${words.join(' ')}"`]};
}

function findProgram(command: string, env: NodeJS.ProcessEnv): string | undefined {
  const extensions = (env.PATHEXT ?? '.COM;.EXE;.BAT;.CMD').toLowerCase().split(';').filter(Boolean);
  const hasExtension = extensions.includes(path.extname(command).toLowerCase());
  const names = hasExtension ? [command] : extensions.map(extension => command + extension);
  const searched = /[\\/]/.test(command) ? [] : (env.PATH ?? '').replaceAll('"', '').split(';');
  return ['.', ...searched]
    .flatMap(folder => names.map(name => path.resolve(folder, name)))
    .find(file => fs.existsSync(file));
}

/** Windows programs treat backslashes as escapes only in front of a double quote. */
function quote(arg: string): string {
  return `"${arg.replace(/(\\*)("|$)/g, (_, slashes: string, mark: string) => slashes + slashes + (mark && '\\"'))}"`;
}

const escapeForCmd = (text: string) => text.replace(/[ !"%&(),;<=>^|]/g, '^$&');
