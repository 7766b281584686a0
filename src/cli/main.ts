#!/usr/bin/env node
import {CommanderError} from 'commander';
import {CliError, FAILURE, USAGE} from './errors';
import {tell} from './output';
import {createProgram} from './program';

function exitCodeFor(error: unknown): number {
  // Commander has already printed its own message, help or version.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : USAGE;
  if (!(error instanceof CliError)) {
    console.error(error);
    return FAILURE;
  }
  tell(error.message);
  return error.exitCode;
}

// A reader that left early (`| head`) must not bring down the proxy under a running command.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
}

const flushed = (stream: NodeJS.WriteStream) => new Promise(resolve => stream.write('', resolve));

async function main(): Promise<void> {
  try {
    await createProgram().parseAsync();
  } catch (error) {
    process.exitCode = exitCodeFor(error);
  }
  // A config file may have left a timer or a socket open, which would keep the process alive.
  await Promise.all([flushed(process.stdout), flushed(process.stderr)]);
  process.exit();
}

void main();
