import type {Entry} from '../../har/entry';
import {selectBy} from '../../support/growing-lists';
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
  comparable: (old: Snapshot) => Snapshot,
): Promise<{entry: Snapshot; findings: Finding[]} | undefined> {
  const {status} = entry.response;
  const alike = selectBy(older, 'status', old => old.response.status, status);
  const atEnds = [...alike.slice(0, FROM_EACH_END), ...alike.slice(FROM_EACH_END).slice(-FROM_EACH_END)];
  const among = alike.length > 0 || status === 304 || status === 412 ? alike : older;
  const options = [...(previous ? among.filter(({ref}) => ref === previous.ref) : []), ...atEnds.reverse()];
  let closest: {entry: Snapshot; findings: Finding[]} | undefined;
  for (const old of new Set(options.filter(tellsOfApi))) {
    const findings = await compareAnswers(comparable(old), entry, ignored);
    if (!closest || findings.length < closest.findings.length) closest = {entry: old, findings};
  }
  return closest;
}
