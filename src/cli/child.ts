import {type ChildProcess, spawn} from 'node:child_process';
import {once} from 'node:events';
import {constants} from 'node:os';
import {CANNOT_RUN, CliError, messageOf, NOT_FOUND} from './errors';
import {relaySignals} from './signals';
import {batchInvocation} from './windows';

/** An exit code, or the signal that ended the process. */
export type Ending = number | NodeJS.Signals;

/** Runs a command on this process's stdio, passing signals on to it. */
export async function runChild(command: string, args: string[], env: NodeJS.ProcessEnv): Promise<Ending> {
  if (command === '') throw new CliError('the command to run is empty');
  const batch = process.platform === 'win32' ? batchInvocation(command, args, process.env) : undefined;
  let child: ChildProcess | undefined;
  const stopRelay = relaySignals(signal => child?.kill(signal));
  try {
    child = spawn(batch?.command ?? command, batch?.args ?? args, {
      env,
      stdio: 'inherit',
      windowsVerbatimArguments: batch !== undefined,
    });
    const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
    return code ?? signal;
  } catch (error) {
    throw explainFailure(command, error as NodeJS.ErrnoException);
  } finally {
    stopRelay();
  }
}

/** Ends this process the same way. A shell only abandons its script if Ctrl-C really killed the command. */
export function exitLike(ending: Ending): void {
  if (typeof ending === 'number') {
    process.exitCode = ending;
    return;
  }
  process.exitCode = 128 + constants.signals[ending];
  // Node answers SIGUSR1 by opening its debugger, so the shell's code for that signal has to do.
  if (ending === 'SIGUSR1' || process.platform === 'win32') return;
  process.stderr.write('', () => process.kill(process.pid, ending));
}

function explainFailure(command: string, error: NodeJS.ErrnoException): CliError {
  if (error.code === 'ENOENT') {
    const hint = /\s|^\w+=/.test(command) ? ' (no shell is used; for one, run: sh -c "...")' : '';
    return new CliError(`command not found: ${command}${hint}`, NOT_FOUND);
  }
  const reason = error.code === 'EACCES' ? 'it is not an executable file' : messageOf(error);
  return new CliError(`cannot run ${command}: ${reason}`, CANNOT_RUN);
}
