import type {WholeBody} from '../message/body';
import type {HeaderList} from '../message/headers';
import {MEMORY_LIMIT, readWhole} from '../message/spool';

/** Puts `text` in place of the bytes from `start` up to `end`. */
export interface Edit {
  start: number;
  end: number;
  text: string;
  /** Set where a run of base64 is written again, which is right only if the run is seen to its end. */
  run?: {
    /** Where its first group of four starts. */
    start: number;
    /** The run may go on after the text. */
    reachesEnd: boolean;
    /** Edits that can stand in for this one, and keep every length. */
    masks: Edit[];
  };
}

/** In order and without overlaps. An edit in `first` beats any in `others`; else the earlier, then the longer. */
export function mergeEdits(first: Edit[], others: Edit[]): Edit[] {
  if (first.length + others.length === 0) return first;
  const fixed = withoutOverlaps(first);
  let next = 0;
  const free = others.sort(byPlace).filter(edit => {
    while (next < fixed.length && fixed[next].end <= edit.start) next++;
    return next === fixed.length || fixed[next].start >= edit.end;
  });
  return withoutOverlaps([...fixed, ...free]);
}

const byPlace = (a: Edit, b: Edit): number => a.start - b.start || b.end - a.end;

function withoutOverlaps(edits: Edit[]): Edit[] {
  let reached = 0;
  return edits.sort(byPlace).filter(edit => edit.start >= reached && (reached = edit.end) > 0);
}

export function applyEdits(text: string, edits: Edit[]): string {
  if (edits.length === 0) return text;
  let result = '';
  let copied = 0;
  for (const edit of edits) {
    result += text.slice(copied, edit.start) + edit.text;
    copied = edit.end;
  }
  return result + text.slice(copied);
}

/** Finds the edits in `text`. Those that start at `limit` or later are not used: that part is shown again. */
export type Editor = (text: string, limit: number) => Edit[];

/** Node keeps a string of a megabyte outside the heap, where spent ones pile up. */
const WINDOW = 512 * 1024;
/** No value that is looked for is longer than this. */
const OVERLAP = 64 * 1024;
/** Shown again before a window, as the name of a value may stand there. */
const CONTEXT = 2 * 1024;

/**
 * The edits to make now in a window of `length`, from `from` up to the `limit` returned. A run of base64 that goes on
 * after the window waits for more, or is masked once it has outgrown memory.
 */
function settledEdits(
  found: Edit[],
  from: number,
  length: number,
  keep: number,
): {edits: Edit[]; limit: number; waits: boolean} {
  const unended = found.find(({run}) => keep > 0 && run?.reachesEnd && run.start < length - keep)?.run;
  const waits =
    unended !== undefined &&
    unended.start >= from &&
    (length - unended.start <= MEMORY_LIMIT || unended.masks.length === 0);
  const limit = waits ? unended.start : length - keep;
  const edits = found
    .flatMap(edit => (edit.run && (edit.run === unended || edit.run.start < from) ? edit.run.masks : edit))
    .filter(({start}) => start >= from && start < limit);
  return {edits: withoutOverlaps(edits), limit, waits};
}

/** Edits a stream of any length in bounded memory, also where a value spans two chunks. */
async function* editStream(
  source: AsyncIterable<Buffer>,
  editor: Editor,
  applied?: Edit[],
): AsyncGenerator<Buffer> {
  let pending: Buffer[] = [];
  let pendingLength = 0;
  let done = 0;
  let offset = 0;
  let flushAt = WINDOW;
  const flush = (keep: number): Buffer => {
    const bytes = Buffer.concat(pending);
    const text = bytes.toString('latin1');
    const from = done;
    const {edits, limit, waits} = settledEdits(editor(text, text.length - keep), from, text.length, keep);
    const cut = Math.max(limit, edits.at(-1)?.end ?? 0);
    for (const edit of edits) applied?.push({...edit, start: edit.start + offset, end: edit.end + offset});
    done = Math.min(cut, CONTEXT);
    offset += cut - done;
    pending = [bytes.subarray(cut - done)];
    pendingLength = pending[0].length;
    flushAt = waits ? pendingLength + WINDOW : WINDOW;
    return edits.length > 0
      ? Buffer.from(applyEdits(text.slice(0, cut), edits).slice(from), 'latin1')
      : bytes.subarray(from, cut);
  };
  for await (const chunk of source) {
    pending.push(chunk);
    pendingLength += chunk.length;
    if (pendingLength >= flushAt) yield flush(OVERLAP);
  }
  yield flush(0);
}

export function editText(text: string, editor: Editor): string {
  return applyEdits(text, editor(text, text.length));
}

/** The very same list if nothing changes. Header values hold bytes already. */
export function editHeaders(headers: HeaderList, edit: (name: string, value: string) => string): HeaderList {
  const {raw} = headers;
  let edited: HeaderList | undefined;
  for (let i = 1; i < raw.length; i += 2) {
    const value = edit(raw[i - 1].toLowerCase(), raw[i]);
    if (value !== raw[i]) (edited ??= headers.clone()).raw[i] = value;
  }
  return edited ?? headers;
}

/** The very same buffer if nothing changes. */
export function editBuffer(body: Buffer, editor: Editor, applied?: Edit[]): Buffer {
  const text = body.toString('latin1');
  const edits = editor(text, text.length);
  for (const edit of edits) applied?.push(edit);
  const edited = applyEdits(text, edits);
  return edited === text ? body : Buffer.from(edited, 'latin1');
}

/**
 * The very same body if nothing changes. A large one is looked through first, so it is copied only then.
 * The edits made are added to `applied`.
 */
export async function editBody(body: WholeBody, editor: Editor, applied?: Edit[]): Promise<WholeBody> {
  if (Buffer.isBuffer(body)) return editBuffer(body, editor, applied);
  let changes = false;
  const looking = editStream(body, (text, limit) => {
    changes = editor(text, limit).length > 0 || changes;
    return [];
  });
  while (!(await looking.next()).done);
  return changes ? readWhole(editStream(body, editor, applied)) : body;
}
