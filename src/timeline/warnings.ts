import type {Snapshot} from '../matching/snapshot';
import type {Question} from './question';

/* Each continues a sentence that starts with the request's method and URL. */

const RECORD_AGAIN = 'To record it all again, run once with HCP_MODE=record.';
const NEXT_RUN = 'The next auto run records the whole scenario, as HCP_MODE=record does.';
const since = (write: string | undefined): string => (write ? `after ${write}` : 'before any write');

export function closestAnswered(now: string | undefined, then: string | undefined, {file}: Snapshot): string {
  const [point, recorded] =
    now === then
      ? [`${since(now)} and just these earlier writes`, 'after others']
      : [since(now), since(then)];
  return (
    `was not recorded ${point}, so the closest entry answered: the one recorded ${recorded}, in ${file}. ` +
    `${RECORD_AGAIN} Tests that run in any order need a scope each.`
  );
}

export const writtenTooOften = ({file}: Snapshot): string =>
  `was sent more often than it was recorded, so it got its last answer again, from ${file}. ${RECORD_AGAIN}`;

export const writtenOutOfOrder = (other: string): string =>
  `came after ${other}, but was recorded before it. Later answers are those of the recorded order. ${RECORD_AGAIN}`;

export const otherCallerAnswered = ({file}: Snapshot): string =>
  `was not recorded for this caller, but ${file} answered it. ` +
  'It holds the answer to other credentials, or to none; HCP_MODE=auto records this one.';

export const mayBeNoDummy = ({file}: Snapshot): string =>
  `has another credential than ${file}, which was taken for a dummy of the recorded one. ` +
  'If the backend tells them apart, give each test a scope; if not, name the credential in "secrets".';

export const wasNoDummy = (): string =>
  'has a credential for which an earlier, different one was taken as a dummy, so that caller got the wrong answers. ' +
  RECORD_AGAIN;

export const unknownHeader = (name: string, {file}: Snapshot): string =>
  `has a value of ${name} that no answer in ${file} was recorded for, though they differ by it. ` +
  `They answered in their order. If the header matters, set match.headers: ['${name}'].`;

export const otherHeaderAnswered = (name: string, {file}: Snapshot): string =>
  `got an answer that ${file} holds for another value of ${name}. If the header matters, set match.headers: ['${name}'].`;

export const stillPending = ({file}: Snapshot): string =>
  `keeps asking, but ${file} ends before the backend was done. HCP_MODE=auto records the rest.`;

export const recordedAfterReplay = (write: string): string =>
  `was recorded after ${write}, which a snapshot answered, so the backend may not have had that write. ` +
  'To record both together, run once with HCP_MODE=record.';

export const recordedInPart = ({file}: Snapshot): string =>
  `was answered by ${file}, which was recorded after snapshots had answered a part of its scenario. ${NEXT_RUN}`;

export const ofOtherRecording = ({file}: Snapshot): string =>
  `was answered by ${file}, which is of another recording than the rest of its scenario and may not fit it. ${NEXT_RUN}`;

const PLACEHOLDER = 'a placeholder from a replayed snapshot, not a real credential';

const wentWithout = (after: string, hasPlaceholder: boolean): string =>
  hasPlaceholder
    ? `went to the backend with ${PLACEHOLDER}`
    : `went to the backend after ${after}, which a snapshot answered, so the backend may not have had that`;

export const forwardedInPart = (after: string, hasPlaceholder: boolean): string =>
  `${wentWithout(after, hasPlaceholder)}. ${NEXT_RUN}`;

export const sentPlaceholder = (file: string): string =>
  `went to the backend with ${PLACEHOLDER}. Check ${file}, or record afresh with HCP_MODE=record.`;

export const cachedRepeat = (what: string): string =>
  `repeats a ${what} of this run, and got its first answer without reaching the backend; so will others like it. ` +
  'If each should count, give the test a scope with proxy.scope(), or set the "sequence" option.';

export const format1CannotTell = (what: string, {file}: Snapshot): string =>
  `was answered by ${file}, whose older format cannot tell ${what}. ${RECORD_AGAIN}`;

export const anyBodyAnswered = (): string =>
  "was answered by an entry from LoopBack's proxy, which fits any body. HCP_MODE=record records it with its own.";

export const writeNeverCame = ({file}: Snapshot): string =>
  `was answered only after a later write when ${file} was recorded. That write has not come, and it is answered anyway.`;

/* These follow "is not recorded:" or "the backend failed:". */

export const mayLackState = (after: string, hasPlaceholder: boolean, status?: number): string =>
  `it ${wentWithout(after, hasPlaceholder)}${status ? `, and got ${status < 300 ? 'an error' : status}` : ''}. ${NEXT_RUN}`;

export const placeholderRefused = (status: number): string =>
  `it went to the backend with ${PLACEHOLDER}, and got ${status}. ` +
  'To record it, record the login again too: run once with HCP_MODE=record and the real credentials.';

/* These stand alone, so that a scenario gets one for all of its requests. */

export const keptTogether = (first: string): string =>
  `Expired snapshots were replayed, as they go with ${first || 'a login'}, which a snapshot had answered. ${NEXT_RUN}`;

export const recordedFromTheMiddle = (first: string): string =>
  `A new write went to the backend after a snapshot had answered ${first}, which it may change. ${NEXT_RUN}`;

/* The rest are lines of a miss. */

export const recordedForOthers = ({credentials}: Question): string =>
  `credentials: it was recorded for ${credentials.id ? 'other callers' : 'callers that had some'}`;

export function recordedForOtherValues(name: string, entries: Snapshot[], question: Question): string {
  const shown = (value: string | undefined): string => value?.slice(0, 100) ?? '(absent)';
  const recorded = new Set(entries.map(entry => shown(question.headersOf(entry).get(name))));
  return `header ${name}: ${[...recorded].slice(0, 5).join(' or ')}, now ${shown(question.headers().get(name))}`;
}
