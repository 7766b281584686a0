import {Command, Option} from 'commander';
import {packageInfo} from '../support/package-info';
import type {BrowserFlags} from './commands/browser';
import type {CaFlags} from './commands/ca';
import {addProxyFlags, configFlag, failOnFlag, type ProxyFlags} from './flags';
import {tell} from './output';
import {addSnapshotCommands} from './snapshot-commands';

const {version, description} = packageInfo();

/** Declares every command. The code behind one is loaded only when it runs. */
export function createProgram(): Command {
  const program = new Command('hcp')
    .description(description)
    .version(version)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({outputError: message => tell(message.replace(/^error: /, ''))});

  addProxyFlags(program.command('run'))
    .description('run a command with its HTTP(S) traffic going through the proxy')
    .usage('[options] -- <command> [args...]')
    .argument('<command>', 'the program to run')
    .argument('[args...]', 'its arguments')
    .option('--scope-per-test', 'give each test of pytest a scope of its own')
    .addOption(failOnFlag())
    .option('--ui', 'show the run in the inspector; in a terminal, keep that open until Ctrl-C')
    .passThroughOptions()
    .action(async (command: string, args: string[], flags: ProxyFlags) =>
      (await import('./commands/run.js')).run(command, args, flags),
    );

  addProxyFlags(program.command('start'))
    .description('serve until interrupted; print the URL and the variables to set')
    .option('--ui', 'serve the inspector too')
    .action(async (flags: ProxyFlags) => (await import('./commands/start.js')).start(flags));

  addProxyFlags(program.command('ui'))
    .description('serve the proxy and its inspector until interrupted')
    .action(async (flags: ProxyFlags) =>
      (await import('./commands/start.js')).start({...flags, ui: true}, false),
    );

  addProxyFlags(program.command('browser'))
    .description('open Chromium with a fresh profile that uses the proxy')
    .argument('[url...]', 'pages to open; after --, also flags for the browser')
    .option('--browser <program>', 'default: Chromium or Chrome, if installed')
    .action(async (args: string[], flags: BrowserFlags) =>
      (await import('./commands/browser.js')).browser(args, flags),
    );

  addSnapshotCommands(program);

  program
    .command('ca')
    .description('print the path of the CA certificate that clients must trust')
    .addOption(new Option('--pem', 'print the certificate itself').conflicts('spki'))
    .option('--spki', 'print the base64 SHA-256 hash of its public key, as Chromium takes it')
    .addOption(new Option('--trust', 'show how to trust it on each system').conflicts(['pem', 'spki']))
    .addOption(
      new Option('--export <file>', 'copy the certificate to a file').conflicts(['pem', 'spki', 'trust']),
    )
    .option('--regenerate', 'replace the generated CA with a new one')
    .addOption(configFlag())
    .action(async (flags: CaFlags) => (await import('./commands/ca.js')).ca(flags));

  return program;
}
