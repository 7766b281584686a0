import {loadConfig} from '../cli/config';
import {isRecord} from '../option-checks';
import {splitQuery} from '../message/url';
import {jsonShape} from '../snapshots/matching/json-shape';
import {formatShape, type Shape} from '../snapshots/matching/shape';
import {editText} from '../snapshots/redaction/edits';
import {hasPlaceholder, PLACEHOLDERS} from '../snapshots/redaction/placeholders';
import {editContent, Redactor} from '../snapshots/redaction/redactor';
import {placeholdersIn} from '../snapshots/stored-request';
import type {Draft} from './draft';
import {notice} from './failure';

const nameOf = (placeholder: string): string | undefined =>
  /^__secret_(.*?)(?:--\w+)?__$/.exec(placeholder)?.[1];
const placeholdersOf = (draft: Draft): string[] => placeholdersIn({...draft, path: draft.url});

/** The config's secrets, and the variables that the request's placeholders name. */
export async function secretsFor(draft: Draft): Promise<Record<string, string>> {
  const configured = (await loadConfig())?.options.secrets;
  const named = placeholdersOf(draft).flatMap(placeholder => nameOf(placeholder) ?? []);
  const all = [
    ...named.map(name => [name, process.env[name]]),
    ...Object.entries(isRecord(configured) ? configured : {}),
  ];
  return Object.fromEntries(all.filter(([, value]) => typeof value === 'string' && value !== '')) as Record<
    string,
    string
  >;
}

export async function fillIn(draft: Draft, secrets: Record<string, string>): Promise<void> {
  const redactor = new Redactor(secrets, false);
  draft.url = editText(draft.url, redactor.reveal);
  draft.headers = redactor.revealHeaders(draft.headers);
  draft.body = await editContent(draft.body, () => redactor.reveal);
}

/** A placeholder is no use to a backend, so the header, parameter or field that holds one is not sent. */
export function leaveOutUnfilled(draft: Draft): void {
  const unfilled = placeholdersOf(draft);
  if (unfilled.length === 0) return;
  for (const placeholder of unfilled) {
    const name = nameOf(placeholder);
    const label = placeholder.replace(/^__redacted_|_[\da-f]+(--\w+)?__$/g, '');
    notice(
      name
        ? `left out the secret ${name}; set that variable to send it`
        : `left out the redacted ${label}; give it as a parameter to send it`,
    );
  }
  const without = (text: string, separator: string): string =>
    text
      .split(separator)
      .filter(item => !hasPlaceholder(item))
      .join(separator);
  const [start, query] = splitQuery(draft.url);
  const kept = query && without(query, '&');
  draft.url = start.replace(PLACEHOLDERS, '') + (kept ? `?${kept}` : '');

  const cookies = without(draft.headers.get('cookie') ?? '', '; ');
  if (cookies) draft.headers.set('cookie', cookies);
  for (const [name, value] of draft.headers.clone()) {
    if (
      hasPlaceholder(value + Buffer.from(/^basic (.*)/i.exec(value)?.[1] ?? '', 'base64').toString('latin1'))
    )
      draft.headers.delete(name);
  }

  const text = Buffer.isBuffer(draft.body) ? draft.body.toString('latin1') : '';
  if (!hasPlaceholder(text)) return;
  const json = jsonShape(text);
  const isForm = draft.headers.get('content-type')?.includes('urlencoded');
  const rest =
    typeof json === 'object'
      ? formatShape(withoutSecrets(json))
      : isForm
        ? without(text, '&')
        : text.replace(PLACEHOLDERS, '');
  draft.body = Buffer.from(rest, 'latin1');
}

function withoutSecrets(shape: Shape): Shape {
  const isKept = (value: Shape): boolean => typeof value !== 'string' || !hasPlaceholder(value);
  if (typeof shape === 'string') return shape;
  if (Array.isArray(shape)) return shape.filter(isKept).map(withoutSecrets);
  return new Map(
    [...shape].filter(([, value]) => isKept(value)).map(([name, value]) => [name, withoutSecrets(value)]),
  );
}
