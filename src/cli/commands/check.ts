import path from 'node:path';
import type {Problem, Survey} from '../../maintenance/scrub/survey';
import {loggedName} from '../../store/log';
import {CliError, FAILURE, messageOf} from '../errors';
import type {FolderFlags} from '../flags';
import {openScrubbers, placesByFile, printLine, REVOKE} from '../leaks';
import {printJson, tell} from '../output';
import {compileFilter, counted, shown} from '../selection';

/** Once for each place on a host. A value in the path would show in the file's name. */
function warningsOf(suspicions: Survey['suspicions']): {file: string; place: string; advice: string}[] {
  const inPath = new Set(
    suspicions.filter(({place}) => place.startsWith('request path')).map(({file}) => file),
  );
  const byPlace = new Map(
    suspicions.map(one => [`${path.basename(path.dirname(one.file))} ${one.place}`, one]),
  );
  return [...byPlace.values()].map(({file, place, advice}) => ({
    file: shown(inPath.has(file) ? loggedName(file) : file),
    place,
    advice,
  }));
}

export async function check(
  filters: string[],
  {json, ...flags}: FolderFlags & {json?: boolean},
): Promise<void> {
  const {root, parts} = await openScrubbers(flags);
  // Whatever the filters: another file may be the one that shows a value to be secret.
  const surveys: Survey[] = [];
  try {
    for (const {scrubber, listFiles} of parts) surveys.push(await scrubber.survey(listFiles()));
  } catch (error) {
    throw new CliError(`cannot check ${shown(root)}: ${messageOf(error)}`, FAILURE);
  }
  const tests = filters.map(filter => compileFilter(filter, root));
  const picked = <Item extends Problem>(itemsOf: (survey: Survey) => Item[]): Item[] =>
    surveys.flatMap(itemsOf).filter(item => tests.length === 0 || tests.some(test => test(item)));
  const sound = picked(({entries}) => entries.map(({file, clean}) => ({file, request: clean.request})));
  const leaking = placesByFile(picked(survey => survey.credentials));
  const credentials = [...leaking].flatMap(([file, places]) =>
    places.map(place => ({file: shown(file), place})),
  );
  const damaged = picked(survey => survey.damaged).map(({file, reason}) => ({file: shown(file), reason}));
  const warnings = warningsOf(picked(survey => survey.suspicions));
  const checked = new Set([...sound.map(({file}) => file), ...leaking.keys()]).size + damaged.length;

  if (json) printJson({checked, credentials, damaged, warnings});
  else {
    for (const {file, place} of credentials) printLine(`${file}: credential in ${place}`);
    for (const {reason} of damaged) printLine(reason);
    for (const {file, place, advice} of warnings)
      tell(`warning: ${file} has what may be a credential, in its ${place}. ${advice}`);
  }
  const outside = filters.filter(
    name => name.endsWith('.har') && !path.resolve(name).startsWith(root + path.sep),
  );
  if (checked === 0 && outside.length > 0)
    tell(`${outside[0]} is not in ${shown(root)}; choose the folder with --dir`);
  tell(`checked ${counted(checked, 'file')}: ${leaking.size} with a credential, ${damaged.length} damaged`);
  if (leaking.size > 0) tell(`hcp scrub, with the same options, takes them out. But ${REVOKE}`);
  if (leaking.size + damaged.length > 0) process.exitCode = FAILURE;
}
