import type {WholeBody} from '../../message/body';
import {type Chunk, moveChunks} from '../../message/chunks';
import {type HeaderList, isChecksumHeader} from '../../message/headers';
import {type Edit, editContent, editHeaders, type Editor} from '../../redaction';

/** A change that a stored answer needs in order to be right in this run. Text holds one byte to a character. */
export interface Retouch {
  /** For headers and trailers. `name` is in lower case. */
  header(name: string, value: string): string;
  /** The editor for a decoded body, given its start. */
  body(start: Buffer): Editor;
}

/** Gives the retouch for the generated values that are bound by now: the same one, until another is bound. */
export type Echo = () => Retouch | undefined;

export interface AnswerParts {
  headers: HeaderList;
  trailers: HeaderList;
  /** Decoded. */
  body: WholeBody;
  chunks?: Chunk[];
}

/** A part that needs no change stays the very same object. */
export async function retouched(parts: AnswerParts, retouch: Retouch): Promise<AnswerParts> {
  const edit = (headers: HeaderList): HeaderList =>
    editHeaders(headers, (name, value) => retouch.header(name, value));
  const applied: Edit[] = [];
  const body = await editContent(parts.body, start => retouch.body(start), applied);
  const headers = edit(parts.headers);
  return {
    headers: body === parts.body ? headers : headers.filter(name => !isChecksumHeader(name)),
    trailers: edit(parts.trailers),
    body,
    chunks: parts.chunks && moveChunks(parts.chunks, applied),
  };
}
