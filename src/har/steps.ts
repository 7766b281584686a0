import {listIn} from '../support/maps';
import {demand} from './demand';
import type {Awaited, Entry, Placement, Step} from './entry';
import type {HarEntry, HarStep} from './format';

type Fields = Pick<HarEntry, '_steps' | '_caller' | '_signer' | '_write'>;

const TAG = /^\w+#\d+$/;
const AWAITED = /^(\w+#\d+)@(head|\d+)\+(\d+)$/;

/** Lists are text, so that each stays one line. What is empty is left out. */
function toHarStep(step: Step): HarStep {
  const {after, writes, history, recent, near, repeat, during, awaits, reads, earlier, concurrent} = step;
  const waits = awaits.map(({write, chunk, delay}) => `${write}@${chunk < 0 ? 'head' : chunk}+${delay}`);
  return {
    after,
    writes: writes || undefined,
    history: history || undefined,
    recent: recent.join(' ') || undefined,
    near,
    repeat: repeat || undefined,
    during: during.join(' ') || undefined,
    awaits: waits.join(' ') || undefined,
    reads: reads.join(' ') || undefined,
    earlier: (concurrent && earlier) || undefined,
    concurrent: concurrent || undefined,
  };
}

export function toHarPlacement({steps, caller, signer, write}: Placement): Fields {
  return {_caller: caller, _signer: signer, _write: write, _steps: steps?.map(toHarStep)};
}

function text(value: unknown, field: string): string | undefined {
  demand(value === undefined || typeof value === 'string', `"${field}" is not text`);
  return value;
}

function count(value: unknown, field: string): number {
  demand(
    value === undefined || (Number.isInteger(value) && Number(value) >= 0),
    `"${field}" is not a whole number`,
  );
  return Number(value ?? 0);
}

function list(value: unknown, field: string, item: RegExp, example: string): string[] {
  const items = text(value, field)?.split(' ').filter(Boolean) ?? [];
  demand(
    items.every(one => item.test(one)),
    `"${field}" is not of the form "${example}"`,
  );
  return items;
}

function fromAwaited(item: string): Awaited {
  const [, write, chunk, delay] = AWAITED.exec(item)!;
  return {write, chunk: chunk === 'head' ? -1 : Number(chunk), delay: Number(delay)};
}

function fromHarStep(step: HarStep): Step {
  demand(typeof step === 'object' && step !== null, 'an item of "_steps" is not an object');
  return {
    after: text(step.after, '_steps.after'),
    writes: count(step.writes, '_steps.writes'),
    history: text(step.history, '_steps.history') ?? '',
    recent: list(step.recent, '_steps.recent', TAG, '1a2b3c4d#1'),
    near: text(step.near, '_steps.near'),
    repeat: count(step.repeat, '_steps.repeat'),
    during: list(step.during, '_steps.during', TAG, '1a2b3c4d#1'),
    awaits: list(step.awaits, '_steps.awaits', AWAITED, '1a2b3c4d#1@head+50').map(fromAwaited),
    reads: list(step.reads, '_steps.reads', TAG, '1a2b3c4d#1'),
    earlier: count(step.earlier, '_steps.earlier'),
    concurrent: step.concurrent === true,
  };
}

export function fromHarPlacement({_steps: steps, _caller, _signer, _write}: Fields): Placement {
  demand(
    steps === undefined || (Array.isArray(steps) && steps.length > 0),
    '"_steps" is not a list of steps',
  );
  demand(/^\w+$/.test(text(_write, '_write') ?? 'none'), '"_write" is not one word');
  return {
    steps: steps?.map(fromHarStep),
    caller: count(_caller, '_caller') || undefined,
    signer: text(_signer, '_signer'),
    write: _write,
  };
}

/** A step as a person sees it. */
export interface StepView<E extends Entry = Entry> {
  entry: E;
  /** From 1, among the steps of its request. */
  number: number;
  /** Such as `caller 2`; absent without credentials. */
  caller?: string;
  /** The write just before it. */
  after?: string;
}

/** The steps of one request's entries, in the order of their recording. An entry may stand at several. */
export function stepsOf<E extends Entry>(entries: E[]): StepView<E>[] {
  const all = entries.flatMap(entry =>
    (entry.steps ?? [{writes: -1, repeat: 0, after: entry.after}]).map(step => ({entry, step})),
  );
  const byCaller = (a: Entry, b: Entry): number => (a.caller === b.caller ? 0 : a.startedAt - b.startedAt);
  return all
    .sort(
      (a, b) => a.step.writes - b.step.writes || byCaller(a.entry, b.entry) || a.step.repeat - b.step.repeat,
    )
    .map(({entry, step}, i) => ({
      entry,
      number: i + 1,
      caller: entry.caller ? `caller ${entry.caller}` : undefined,
      after: step.after,
    }));
}

/** The same for the entries of many files, file by file. */
export function stepsByFile<E extends Entry & {file: string}>(entries: E[]): StepView<E>[] {
  const byFile = new Map<string, E[]>();
  for (const entry of entries) listIn(byFile, entry.file).push(entry);
  return [...byFile.values()].flatMap(stepsOf);
}
