import fs from 'node:fs';
import path from 'node:path';
import type {RecordedBody} from '../../har/entry';
import {codingsOf, decodeWhole} from '../../message/codings';
import {editContent, type Redactor} from '../../redaction';
import type {LargeBodies} from '../../store/large-bodies';
import type {SnapshotStore} from '../../store/snapshot-store';

/** Reading more than this again would hold up `stop()`. */
export const LARGEST_BODY = 64 * 1024 * 1024;

const AFTER_FIELDS = /"_?after": ?"[^"]*"/g;
/** The file's own bytes do not show what such a body or message holds. */
const HIDES_CONTENT = /"(?:_digest|_charset|encoding)": ?"|"opcode": ?2/;

export interface QuickLookNeeds {
  store: SnapshotStore;
  bodies: LargeBodies;
  redactor: Redactor;
}

/** For a snapshot's text, in which a body has one more level of escapes. */
export function showsKnownValue(json: string, redactor: Redactor): boolean {
  const text = json.replace(/\\(["\\])/g, '$1');
  return redactor.knownValuesEditor(false)(text, text.length).length > 0;
}

/** Whether a snapshot is worth cleaning. Most are not, and a run that only replays must find that out cheaply. */
export async function mayHoldKnownValue(file: string, needs: QuickLookNeeds): Promise<boolean> {
  const {store, redactor} = needs;
  try {
    const text = fs.readFileSync(file, 'latin1');
    const names = [path.relative(store.root, file), ...(text.match(AFTER_FIELDS) ?? [])].join(' ');
    if (showsKnownValue(text, redactor) || redactor.maskMessage(names) !== names) return true;
    return HIDES_CONTENT.test(text) && (await contentHoldsOne(file, needs));
  } catch {
    // It is gone or damaged, and whoever needs it says so.
    return false;
  }
}

async function contentHoldsOne(file: string, {store, bodies, redactor}: QuickLookNeeds): Promise<boolean> {
  let isFound = false;
  const editor = redactor.knownValuesEditor(false);
  const search = async (body: RecordedBody, codings: string[] = []): Promise<void> => {
    if (isFound || body.length > LARGEST_BODY) return;
    const whole = Buffer.isBuffer(body) ? body : await bodies.open(body, file);
    const plain = codings.length > 0 && (await decodeWhole(whole, codings));
    await editContent(plain || whole, () => (text, limit) => {
      isFound ||= editor(text, limit).length > 0;
      return [];
    });
  };
  for (const {request, response, conversation = []} of store.read(file)?.entries ?? []) {
    await search(request.body);
    await search(response.body, response.encoded ? codingsOf(response.headers) : []);
    for (const {data} of conversation) await search(data);
  }
  return isFound;
}
