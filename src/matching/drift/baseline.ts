import type {Entry} from '../../har/entry';
import type {FieldPaths} from '../field-paths';
import type {Snapshot} from '../snapshot';
import {isProvisional} from '../statuses';
import {compareAnswers} from './compare';
import type {Finding} from './finding';

/** Of a long poll, so many answers from each end are enough. */
const FROM_EACH_END = 5;

const tellsOfApi = ({response}: Entry): boolean =>
  !isProvisional(response) && response.status !== 304 && response.status !== 412;

/**
 * What to tell an answer's drift by: the one that it is most like, of those that `older` runs got after the same
 * writes. A poll that ends sooner or later than before has not drifted.
 */
export async function closestAnswer(
  older: Snapshot[],
  previous: Snapshot | undefined,
  entry: Entry,
  ignored: FieldPaths,
): Promise<{entry: Snapshot; findings: Finding[]} | undefined> {
  const alike = older.filter(old => old.response.status === entry.response.status);
  const atEnds = alike.filter((_, i) => i < FROM_EACH_END || i >= alike.length - FROM_EACH_END);
  const isPrevious = (old: Snapshot): boolean => old.ref === previous?.ref;
  const isConditional = entry.response.status === 304 || entry.response.status === 412;
  const options =
    alike.length > 0 || isConditional
      ? [...alike.filter(isPrevious), ...atEnds.reverse()]
      : older.filter(isPrevious);
  let closest: {entry: Snapshot; findings: Finding[]} | undefined;
  for (const old of new Set(options.filter(tellsOfApi))) {
    const findings = await compareAnswers(old, entry, ignored);
    if (!closest || findings.length < closest.findings.length) closest = {entry: old, findings};
  }
  return closest;
}
