#!/usr/bin/env node
import {CliError} from '../cli/errors';
import {asError, codeOf} from '../support/errors';
import {packageInfo} from '../support/package-info';
import {EXIT, Failure, notice} from './failure';
import {helpText, readCommandLine} from './flags';

async function main(): Promise<number> {
  const commandLine = readCommandLine(process.argv.slice(2));
  if (commandLine.flags.help) process.stdout.write(helpText());
  else if (commandLine.flags.version) console.log(packageInfo().version);
  else if (/^profiles?$/.test(commandLine.words[0] ?? ''))
    await (await import('./profiles.js')).profileCommand(commandLine);
  else return (await import('./run.js')).run(commandLine);
  return 0;
}

function exitCodeFor(thrown: unknown): number {
  notice(asError(thrown).message.replace(/set "upstream\.ca".*/, 'use --ca, or --insecure.'));
  if (thrown instanceof CliError) return EXIT.input;
  return thrown instanceof Failure ? thrown.exitCode : EXIT.network;
}

// A reader such as `head` has had enough.
process.stdout.on('error', error => process.exit(codeOf(error) === 'EPIPE' ? 0 : exitCodeFor(error)));

// An idle stdin or a kept-alive socket would hold the process, so it ends itself once its output is out.
void main()
  .catch(exitCodeFor)
  .then(code => process.stdout.write('', () => process.stderr.write('', () => process.exit(code))));
