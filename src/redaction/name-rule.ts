import type {Finding, Side} from './finding';
import {LastSearch} from './last-search';
import {isDistinctive, isInGroups, isLabel, looksChosen, looksOpaque, randomLength, UUID} from './looks';
import {kindOfName} from './name-kinds';
import type {CredentialNames} from './names';
import {type Pair, pairsIn} from './pairs';
import {unescape} from './spellings';

/* A name that ends like a secret, with a value that looks like one. */

export type Verdict = 'secret' | 'suspicious' | 'data';

/** Under a name that says little, so many random characters are worth a warning. */
export const SUSPICIOUS_LENGTH = 24;

export const VERIFIER = 'code_verifier';

/** It holds a UUID, or is a path, a file's name or the id of a vendor's session object. */
const NAMES_A_THING = /[\da-f]{8}-[\da-f]{4}-|^[a-z_-]{3,}[/:#]|\.[a-z\d]{2,4}$|^(?:cs|sess|session)_/;
const recentPairs = {
  request: new LastSearch<[Pair, Verdict][]>(),
  response: new LastSearch<[Pair, Verdict][]>(),
};
const PAGING_NEARBY = /(?:pag(?:ing|ination|e)|cursor|next)\w*\\?"\s*:\s*\{[^{}]*$/i;
const OAUTH = /(?:^|[?&#"';])(?:state|grant_type|session_state|redirect_uri|client_id|iss)\\?["=]/;

/** For a value that stands alone under its name, as in a header. */
export function judge(name: string, value: string, side: Side): Verdict {
  const kind = kindOfName(name);
  if (kind === 'data' || kind === 'code') return 'data';
  if (kind === 'key')
    return randomLength(value) >= SUSPICIOUS_LENGTH && !NAMES_A_THING.test(value) ? 'suspicious' : 'data';
  if (looksOpaque(value)) return 'secret';
  if (kind === 'token') return 'data';
  if (isInGroups(value)) return 'secret';
  if (
    /phrase|mnemonic/i.test(name) &&
    /^[a-z]+(?: [a-z]+){3,}$/.test(value) &&
    !/\b(?:is|be|too|not|your|the)\b/.test(value)
  )
    return 'secret';
  if (!looksChosen(value)) return 'data';
  const isMixed = /[a-z]/i.test(value) && /[\d!#-&*+?@^]/.test(value);
  if (kind === 'secret')
    return (side === 'request' ? isDistinctive(value) : isMixed && !/^[a-z\d-]+$/.test(value))
      ? 'secret'
      : 'data';
  return isMixed || (side === 'request' && /passw/i.test(name)) ? 'secret' : 'data';
}

function judgePair(text: string, {name, value: raw, start, form, notation}: Pair, side: Side): Verdict {
  const kind = kindOfName(name);
  // Most pairs are these: an issue's key, an error's code.
  if (raw.length < (kind === 'key' ? SUSPICIOUS_LENGTH : kind === 'code' ? 6 : 1)) return 'data';
  const value = unescape(raw, form);
  const around = (): string => text.slice(Math.max(0, start - 400), start + raw.length + 400);
  if (kind === 'code') {
    if (notation === 'parameter' && randomLength(value) >= 16) return 'secret';
    const isOauth = notation === 'quoted' ? /grant_type|name=\\?"state/.test(around()) : OAUTH.test(around());
    return isOauth && isDistinctive(value) && !isLabel(value) && /\d|[a-z][A-Z]/.test(value)
      ? 'secret'
      : 'data';
  }
  if (kind === 'password' && notation === 'connection') return isLabel(value) ? 'data' : 'secret';
  // As often, it is a list of names.
  if (notation === 'tuple' && randomLength(value) < 16) return 'data';
  const verdict = judge(name, value, notation === 'bare' ? 'response' : side);
  if (verdict === 'data') return verdict;
  if (/^(?:token|key)$/i.test(name) && PAGING_NEARBY.test(text.slice(Math.max(0, start - 200), start)))
    return 'data';
  // AWS and others name an idempotency key so, and Vault its token, which is no UUID.
  if (name === 'ClientToken' || (/^client_?token$/i.test(name) && UUID.test(value))) return 'data';
  return notation === 'list' ? 'suspicious' : verdict;
}

/** What the rule makes of each pair in a text, but for those that are data. */
export const judgedPairsIn = (text: string, names: CredentialNames, side: Side): [Pair, Verdict][] =>
  recentPairs[side].of(text, names, () => judgePairsIn(text, names, side));

function judgePairsIn(text: string, names: CredentialNames, side: Side): [Pair, Verdict][] {
  return pairsIn(text, name => kindOfName(name) !== 'data' && !names.isKept(name)).flatMap(pair => {
    const verdict = judgePair(text, pair, side);
    if (verdict === 'data') return [];
    // Its hash would differ in each run.
    const isMadeUp = side === 'request' && names.isGenerated(pair.value);
    return [[pair, isMadeUp ? 'suspicious' : verdict]];
  });
}

export function findByName(text: string, names: CredentialNames, side: Side): Finding[] {
  return judgedPairsIn(text, names, side).flatMap(([{name, value, start, form}, verdict]): Finding[] => {
    if (verdict !== 'secret') return [];
    const isCode = kindOfName(name) === 'code';
    const isOauth = isCode && OAUTH.test(text.slice(Math.max(0, start - 400), start + value.length + 400));
    const hint = isOauth ? undefined : isCode ? 'place' : 'name';
    const label = /^code_?verifier$/i.test(name) ? VERIFIER : name;
    return [{name: label, start, end: start + value.length, form, hint, isNew: true}];
  });
}
