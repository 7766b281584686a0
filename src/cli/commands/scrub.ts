import type {Scrubbed} from '../../maintenance/scrub/scrubber';
import {CliError, FAILURE, messageOf} from '../errors';
import type {FolderFlags} from '../flags';
import {openScrubbers, placesByFile, printLine, REVOKE} from '../leaks';
import {tell} from '../output';
import {counted, shown} from '../selection';

export async function scrub(flags: FolderFlags): Promise<void> {
  const {root, parts} = await openScrubbers(flags);
  const results: Scrubbed[] = [];
  try {
    for (const {scrubber, listFiles} of parts) results.push(await scrubber.scrub(listFiles));
  } catch (error) {
    throw new CliError(
      `cannot scrub ${shown(root)}: ${messageOf(error)}. Mend that, and scrub again.`,
      FAILURE,
    );
  }
  const cleaned = placesByFile(results.flatMap(({credentials}) => credentials));
  const named = placesByFile(results.flatMap(result => result.named));
  const moved = new Map(results.flatMap(result => [...result.moved]));
  const changed = [...new Set([...cleaned.keys(), ...named.keys()])].sort();
  for (const file of changed) {
    printLine(shown(file));
    for (const place of cleaned.get(file) ?? []) printLine(`  cleaned: ${place}`);
    for (const place of named.get(file) ?? []) printLine(`  named the secret: ${place}`);
    if (moved.has(file)) printLine(`  renamed to ${shown(moved.get(file)!)}`);
  }
  const problems = results.flatMap(({damaged, faults}) => [...damaged.map(({reason}) => reason), ...faults]);
  for (const problem of problems) tell(`not scrubbed: ${problem}`);
  if (problems.length > 0) process.exitCode = FAILURE;
  if (changed.length === 0) return tell(`changed nothing in ${shown(root)}`);
  tell(`scrubbed ${counted(changed.length, 'file')} in ${shown(root)}, and renamed ${moved.size} of them`);
  if (cleaned.size > 0) tell(REVOKE);
}
