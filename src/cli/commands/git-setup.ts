import {spawnSync} from 'node:child_process';
import path from 'node:path';
import {indexBodies} from '../../store/body-upkeep';
import {quoted} from '../../support/shell-word';
import {CliError, FAILURE} from '../errors';
import type {FolderFlags} from '../flags';
import {openFolder} from '../open-proxy';
import {tell} from '../output';
import {shown} from '../selection';

export async function gitSetup(flags: FolderFlags): Promise<void> {
  const {folder} = await openFolder(flags);
  // git runs this with sh, on every system.
  const main = path.join(__dirname, '..', 'main.js').replaceAll(path.sep, '/');
  const command = `node ${quoted(main)} show --textconv`;
  const git = spawnSync('git', ['config', '--local', 'diff.hcp.textconv', command], {encoding: 'utf8'});
  if (git.status !== 0) {
    throw new CliError(
      `git config failed: ${git.error?.message ?? git.stderr} Run this in a git repository.`,
      FAILURE,
    );
  }
  folder.updateGitFiles();
  await indexBodies(folder);
  tell(`git diff now shows the snapshots in ${shown(folder.root)} as hcp show does`);
}
