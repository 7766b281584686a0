import {type Command, Option} from 'commander';
import type {DiffFlags} from './commands/diff';
import type {ImportFlags} from './commands/import';
import type {PruneFlags} from './commands/prune';
import type {RefreshFlags} from './commands/refresh';
import type {ShowFlags} from './commands/show';
import {addFolderFlags, collect, failOnFlag, type FolderFlags, ignoreFlag, parseCount} from './flags';

const FILTER = ['[filter...]', 'a part of the URL or the file name, a pattern with *, or a path'] as const;
const JSON_FLAG = ['--json', 'print JSON, for scripts'] as const;
const ALL_HEADERS = ['--all-headers', 'also show volatile headers, such as Date'] as const;

/** Declares the commands that work on snapshots, with no proxy running. */
export function addSnapshotCommands(program: Command): void {
  const folderCommand = (name: string, description: string): Command =>
    addFolderFlags(program.command(name)).description(description);
  const sendingCommand = (name: string, description: string, mode: 'auto' | 'verify'): Command =>
    folderCommand(name, description)
      .argument(...FILTER)
      .option('--all-methods', 'also send POST, PUT and the like, which may change the backend')
      .option('--concurrency <number>', 'scenarios without writes at a time (default: 4)', parseCount)
      .addOption(ignoreFlag())
      .addOption(failOnFlag())
      .option(...JSON_FLAG)
      .addOption(
        new Option('--markdown', 'print a table, for a pull request or a job summary').conflicts('json'),
      )
      .action(async (filters: string[], flags: RefreshFlags) =>
        (await import('./commands/refresh.js')).refresh(mode, filters, flags),
      );

  folderCommand('ls', 'list snapshots with their age, expiry, status and size')
    .argument(...FILTER)
    .option(...JSON_FLAG)
    .action(async (filters: string[], flags: FolderFlags) =>
      (await import('./commands/ls.js')).ls(filters, flags),
    );

  folderCommand('show', 'print snapshots for reading, with JSON bodies indented')
    .argument('<filter...>', `any HAR file, or ${FILTER[1]}`)
    .option(...ALL_HEADERS)
    .option(...JSON_FLAG)
    .option('--textconv', 'for git: print a file that is no HAR as it is')
    .action(async (filters: string[], flags: ShowFlags) =>
      (await import('./commands/show.js')).show(filters, flags),
    );

  program
    .command('diff')
    .description('compare two snapshots; exit with 1 if they differ')
    .argument('<old>')
    .argument('<new>')
    .option(...ALL_HEADERS)
    .addOption(ignoreFlag())
    .option(...JSON_FLAG)
    .action(async (was: string, now: string, flags: DiffFlags) =>
      (await import('./commands/diff.js')).diff(was, now, flags),
    );

  folderCommand(
    'git-setup',
    'update the folder for git, and make git diff show snapshots as hcp show does',
  ).action(async (flags: FolderFlags) => (await import('./commands/git-setup.js')).gitSetup(flags));

  sendingCommand('refresh', 'send stored requests again, and store the answers that changed', 'auto').option(
    '--touch',
    'also renew the date in files whose answer is the same',
  );
  sendingCommand('verify', 'send stored requests again and report drift; change nothing', 'verify');

  folderCommand('expire', 'mark snapshots, so that the next run fetches them again')
    .argument(...FILTER)
    .action(async (filters: string[], flags: FolderFlags) =>
      (await import('./commands/expire.js')).expire(filters, flags),
    );

  folderCommand('prune', 'list the snapshots and large bodies that the last run did not use')
    .option('--yes', 'delete them')
    .option('--usage <folder>', 'where the usage logs are (default: .local/usage in the snapshot folder)')
    .addOption(new Option('--reset', 'forget the usage so far').conflicts(['yes', 'usage']))
    .option(...JSON_FLAG)
    .action(async (flags: PruneFlags) => (await import('./commands/prune.js')).prune(flags));

  folderCommand('scrub', "take credentials out of all snapshots, by today's rules and secrets").action(
    async (flags: FolderFlags) => (await import('./commands/scrub.js')).scrub(flags),
  );

  folderCommand('check', 'exit with 1 if a snapshot holds a credential or is damaged; change nothing')
    .argument(...FILTER)
    .option(...JSON_FLAG)
    .action(async (filters: string[], flags: FolderFlags) =>
      (await import('./commands/check.js')).check(filters, flags),
    );

  folderCommand('import', "turn HAR files, nock's and VCR's recordings, or a LoopBack cache into snapshots")
    .argument('<path...>', 'files, or folders of them')
    .option('--host <pattern>', 'only requests to this host; * is a wildcard (repeatable)', collect)
    .option('--scope <name>', 'the scope to put them in')
    .option('--scope-per-file', 'a scope for each file, named after it')
    .action(async (files: string[], flags: ImportFlags) =>
      (await import('./commands/import.js')).importHar(files, flags),
    );

  folderCommand('export', 'write snapshots into one self-contained HAR file')
    .argument('<file>', 'or - for stdout')
    .argument(...FILTER)
    .action(async (file: string, filters: string[], flags: FolderFlags) =>
      (await import('./commands/export.js')).exportHar(file, filters, flags),
    );
}
