import type {ProxyRequest} from '../../message/request';
import type {Capture} from '../../playback/record/recording';
import {monotonicNow} from '../../support/clock';
import {sleep} from '../../support/timers';
import {type Answer, freshAnswer} from '../carrying/answer';
import type {Sender} from '../sender';
import {Poll} from './polls';

export interface Reply {
  capture: Capture;
  answer: Answer;
  /** A poll went on after it. */
  isOnTheWay?: boolean;
}

const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [50, 2000];

export async function replyTo(request: ProxyRequest, sender: Sender): Promise<Reply> {
  const capture = await sender.send(request);
  return {capture, answer: await freshAnswer(capture)};
}

/** Gives a reply for each of a request's recorded answers, but for those of a poll that the backend did not give. */
export async function repliesTo(
  request: ProxyRequest,
  recorded: Answer[],
  sender: Sender,
  {limit, awaitsJob}: {limit: number; awaitsJob: boolean},
): Promise<(Reply | undefined)[]> {
  const poll = new Poll(recorded);
  const replies: (Reply | undefined)[] = [];
  if (recorded.length > 1 && !poll.hasEnd) {
    while (replies.length < recorded.length) replies.push(await replyTo(request, sender));
    return replies;
  }

  const [last, deadline] = [recorded.length - 1, monotonicNow() + limit];
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    const reply = await replyTo(request, sender);
    const {status, headers} = reply.answer;
    const place = poll.placeOf(reply.answer);
    // A job that was done at once in the recording may take longer now.
    const isPending = awaitsJob && status === 202 && recorded[last].status !== 202;
    if (place < last) replies[place] ??= {...reply, isOnTheWay: true};
    else if (!isPending) return Object.assign(replies, {[last]: reply});
    const left = deadline - monotonicNow();
    if (left <= 0)
      throw new Error(
        `the poll did not get to its last recorded answer within ${limit} ms; check the backend, or set "timeout" to wait longer`,
      );
    await sleep(Math.min(left, Math.max(pause, Number(headers.get('retry-after')) * 1000 || 0)));
  }
}
