import {isUtf8} from 'node:buffer';
import {loadConfig} from '../cli/config';
import {HeaderList} from '../message/headers';
import {jsonShape} from '../message/json-shape';
import {formatShape, type Shape} from '../message/shape';
import {splitQuery} from '../message/url';
import {
  allPlaceholdersIn,
  editContent,
  editText,
  hasPlaceholder,
  meaningOf,
  PLACEHOLDERS,
  placeholdersInHeader,
  Redactor,
} from '../redaction';
import {isRecord} from '../support/option-checks';
import type {Draft} from './draft';
import {Failure, notice} from './failure';

const placeholdersOf = (draft: Draft): Promise<string[]> => allPlaceholdersIn({...draft, path: draft.url});

/** The config's secrets, and the variables that the request's placeholders name. */
export async function secretsFor(draft: Draft): Promise<Record<string, string>> {
  const configured = (await loadConfig())?.options.secrets;
  const named = (await placeholdersOf(draft)).flatMap(placeholder => meaningOf(placeholder).name ?? []);
  const all = [
    // In a host, the placeholder is in lower case.
    ...named.map(name => [name, process.env[name] ?? process.env[name.toUpperCase()]]),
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
export async function leaveOutUnfilled(draft: Draft): Promise<void> {
  const unfilled = await placeholdersOf(draft);
  if (unfilled.length === 0) return;
  const [start, query] = splitQuery(draft.url);
  // Without it, the request would go to another host or another resource.
  refuseAny(start.match(PLACEHOLDERS) ?? [], "the URL's host or path");
  if (!Buffer.isBuffer(draft.body))
    refuseAny(await placeholdersOf({...draft, url: '', headers: new HeaderList()}), 'the large body');
  for (const {name, label} of unfilled.map(meaningOf)) {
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
  const kept = query && without(query, '&');
  draft.url = start + (kept ? `?${kept}` : '');

  const cookies = without(draft.headers.getAll('cookie').join('; '), '; ');
  if (cookies) draft.headers.set('cookie', cookies);
  draft.headers = HeaderList.from(
    [...draft.headers].filter(([, value]) => placeholdersInHeader(value).length === 0),
  );

  const {body} = draft;
  const bytes = Buffer.isBuffer(body) ? body.toString('latin1') : '';
  if (!Buffer.isBuffer(body) || !hasPlaceholder(bytes)) return;
  const json = isUtf8(body) ? jsonShape(body.toString()) : undefined;
  const isForm = draft.headers.get('content-type')?.includes('urlencoded');
  draft.body =
    typeof json === 'object'
      ? Buffer.from(formatShape(withoutSecrets(json)))
      : Buffer.from(isForm ? without(bytes, '&') : bytes.replace(PLACEHOLDERS, ''), 'latin1');
}

function refuseAny(placeholders: string[], place: string): void {
  if (placeholders.length === 0) return;
  const {name, label} = meaningOf(placeholders[0]);
  throw new Failure(
    name
      ? `${place} needs the secret ${name}; set that variable`
      : `${place} needs the ${label} that was redacted; record it again as a declared secret`,
  );
}

function withoutSecrets(shape: Shape): Shape {
  const isKept = (value: Shape): boolean => typeof value !== 'string' || !hasPlaceholder(value);
  if (typeof shape === 'string') return shape;
  if (Array.isArray(shape)) return shape.filter(isKept).map(withoutSecrets);
  return new Map(
    [...shape].filter(([, value]) => isKept(value)).map(([name, value]) => [name, withoutSecrets(value)]),
  );
}
