import type {WholeBody} from '../message/body';
import type {ProxyRequest} from '../message/request';
import {editBody} from './edits';
import {PLACEHOLDERS} from './placeholders';
import {restoringEdits} from './reissued-tokens';

/** A reissued token is no real credential, even where the stored one has kept its signature. */
function placeholdersInText(text: string): string[] {
  const reissued = restoringEdits(text).flatMap(
    stored => stored.text.match(PLACEHOLDERS) ?? '__redacted_signature__',
  );
  return [...(text.match(PLACEHOLDERS) ?? []), ...reissued];
}

/** Those within the base64 of Basic authorization too. */
export function placeholdersInHeader(value: string): string[] {
  const basic = /^basic (.*)/i.exec(value)?.[1];
  return placeholdersInText(basic ? `${value} ${Buffer.from(basic, 'base64').toString('latin1')}` : value);
}

type Sendable = Pick<ProxyRequest, 'path' | 'headers' | 'body'>;

/** The placeholders that a request holds in place of credentials. A body that is not in memory is not read. */
export function placeholdersIn({path, headers, body}: Sendable): string[] {
  const texts = Buffer.isBuffer(body) ? [path, body.toString('latin1')] : [path];
  const inTexts = texts.flatMap(placeholdersInText);
  return [...new Set([...headers.raw.flatMap(placeholdersInHeader), ...inTexts])];
}

/** The same, with those in a large body. */
export async function allPlaceholdersIn(request: Sendable & {body: WholeBody}): Promise<string[]> {
  const found = new Set(placeholdersIn(request));
  if (!Buffer.isBuffer(request.body)) {
    await editBody(request.body, text => {
      for (const placeholder of placeholdersInText(text)) found.add(placeholder);
      return [];
    });
  }
  return [...found];
}
