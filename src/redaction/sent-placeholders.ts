import type {WholeBody} from '../message/body';
import type {ProxyRequest} from '../message/request';
import {editBody} from './edits';
import {PLACEHOLDERS} from './placeholders';

/** Those within the base64 of Basic authorization too. */
export function placeholdersInHeader(value: string): string[] {
  const basic = /^basic (.*)/i.exec(value)?.[1];
  return (
    (basic ? `${value} ${Buffer.from(basic, 'base64').toString('latin1')}` : value).match(PLACEHOLDERS) ?? []
  );
}

type Sendable = Pick<ProxyRequest, 'path' | 'headers' | 'body'>;

/** The placeholders that a request holds in place of credentials. A body that is not in memory is not read. */
export function placeholdersIn({path, headers, body}: Sendable): string[] {
  const texts = Buffer.isBuffer(body) ? [path, body.toString('latin1')] : [path];
  const inTexts = texts.flatMap(text => text.match(PLACEHOLDERS) ?? []);
  return [...new Set([...headers.raw.flatMap(placeholdersInHeader), ...inTexts])];
}

/** The same, with those in a large body. */
export async function allPlaceholdersIn(request: Sendable & {body: WholeBody}): Promise<string[]> {
  const found = new Set(placeholdersIn(request));
  if (!Buffer.isBuffer(request.body)) {
    await editBody(request.body, text => {
      for (const [placeholder] of text.matchAll(PLACEHOLDERS)) found.add(placeholder);
      return [];
    });
  }
  return [...found];
}
