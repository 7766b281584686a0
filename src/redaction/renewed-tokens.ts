import type {HeaderList} from '../message/headers';
import {PLACEHOLDERS} from './placeholders';

const CLAIMS = /eyJ[\w-]+\.[\w-]+\.$/;
/** A JSON key, an element, a header or a parameter, just before its value. */
const NAME = /(?:"[\w.-]+"\s*:\s*"|<[\w:.-]+>|[\w-]+: |[\w-]+=)(?:Bearer )?$/;
const TOKEN = /(?:eyJ[\w-]+\.[\w-]+\.(?=[\w-]))?([\w.~+/=:%|-]+)/y;

export interface AnswerLike {
  headers: HeaderList;
  body: unknown;
}

export const textOfAnswer = ({headers, body}: AnswerLike): string =>
  [...headers].map(([name, value]) => `${name.toLowerCase()}: ${value}\n`).join('') +
  (Buffer.isBuffer(body) ? body.toString('latin1') : '');

/** The values of `fresh` that stand under the same name, and at the same repeat of it, as a placeholder in `old`. */
export function* valuesInPlaceOfPlaceholders(
  old: string,
  fresh: string,
): Generator<[value: string, placeholder: string]> {
  const reached = new Map<string, {inOld: number; inFresh: number}>();
  for (const {0: placeholder, index} of old.matchAll(PLACEHOLDERS)) {
    if (!placeholder.startsWith('__redacted_') || placeholder.includes('--')) continue;
    const lead = old.slice(Math.max(0, index - 8192), index);
    const claims = lead.endsWith('.') ? (CLAIMS.exec(lead)?.[0] ?? '') : '';
    const [name] = NAME.exec(lead.slice(0, lead.length - claims.length).slice(-80)) ?? [];
    if (!name) continue;
    const at = reached.get(name) ?? {inOld: 0, inFresh: 0};
    reached.set(name, at);
    while (at.inOld < index - claims.length) {
      at.inOld = old.indexOf(name, at.inOld) + name.length;
      const next = fresh.indexOf(name, at.inFresh);
      at.inFresh = next < 0 ? fresh.length : next + name.length;
    }
    TOKEN.lastIndex = at.inFresh;
    const [whole, signature] = TOKEN.exec(fresh) ?? [];
    if (whole) yield [claims ? signature : whole, placeholder];
  }
}
