import {isDeepStrictEqual} from 'node:util';
import type {Entry, RecordedBody} from '../../har/entry';
import {EMPTY, type WholeBody} from '../../message/body';
import {correctLength, type HeaderList} from '../../message/headers';
import {
  type Edit,
  editContent,
  editHeaders,
  type Editor,
  editText,
  isBinaryBody,
  type Redactor,
} from '../../redaction';
import type {LargeBodies} from '../../store/large-bodies';
import {EntryMaker} from '../record/entry-maker';
import {type Hide, hiddenMessages} from '../websocket/messages';

export interface Cleaning {
  hide: Hide;
  redactor: Redactor;
  bodies: LargeBodies;
  /** A large body beyond this is left as it is. */
  largestBody: number;
}

/** Applies an editor to every part of a request and its answer. */
export function hidingBy(editorFor: (isBinary: boolean) => Editor): Hide {
  const inText = (text: string): string => editText(text, editorFor(false));
  const inHeaders = (headers: HeaderList): HeaderList =>
    editHeaders(headers, (_name, value) => inText(value));
  const inBody = (headers: HeaderList, body: WholeBody, applied?: Edit[]): Promise<WholeBody> =>
    editContent(body, start => editorFor(isBinaryBody(headers, start)), applied);
  return async request => [
    {
      ...request,
      url: inText(request.url),
      headers: inHeaders(request.headers),
      body: await inBody(request.headers, request.body),
    },
    async ({statusText, headers, trailers, body, applied}) => ({
      statusText: inText(statusText),
      headers: inHeaders(headers),
      trailers: inHeaders(trailers),
      body: await inBody(headers, body, applied),
    }),
  ];
}

/** An entry of `file` without its credentials; the very same if it has none. `put` gets the large bodies that change. */
export async function cleanEntry(
  entry: Entry,
  file: string,
  {hide, redactor, bodies, largestBody}: Cleaning,
  put: (body: WholeBody) => Promise<RecordedBody>,
): Promise<Entry> {
  const open = async (body: RecordedBody): Promise<WholeBody> =>
    Buffer.isBuffer(body) ? body : body.length > largestBody ? EMPTY : bodies.open(body, file);
  const [sent, received] = [await open(entry.request.body), await open(entry.response.body)];
  const maker = new EntryMaker(redactor, {
    put: async body => (body === received ? entry.response.body : put(body)),
  });
  // Tokens get their placeholders from it. The start of the file's name may hold a secret.
  const place = `${file.slice(file.lastIndexOf('-'))} ${entry.startedAt}`;

  const [hidden, hideResponse] = await hide({...entry.request, body: sent});
  let {request, response, conversation} = entry;
  if (hidden.body !== sent)
    request = await maker.request({
      ...hidden,
      headers: correctLength(hidden.headers.clone(), hidden.body.length),
    });
  else if (hidden.url !== request.url || !isDeepStrictEqual(hidden.headers.raw, request.headers.raw))
    request = {...hidden, body: request.body};

  const answer = await maker.response({...response, body: received, redacted: false}, parts =>
    hideResponse(parts, place),
  );
  const {body, encoded, chunks} = response;
  if (answer.redacted) response = received === EMPTY ? {...answer, body, encoded, chunks} : answer;

  const messages = conversation && (await hiddenMessages(conversation, hidden, hide, place));
  if (messages?.some(({data}, i) => data !== conversation![i].data)) conversation = messages;

  const isSame =
    request === entry.request && response === entry.response && conversation === entry.conversation;
  return isSame ? entry : {...entry, request, response, conversation};
}
