import {isDistinctive} from './looks';
import {PLACEHOLDERS, sentPlaceholder} from './placeholders';
import {type Form, unescape} from './spellings';
import type {Vault} from './vault';

/** Teaches the vault each value of `live` that stands where `stored` has the placeholder with its hash. */
export function recognizeByHash(vault: Vault, stored: string, live: string): void {
  for (const {0: placeholder, index} of stored.matchAll(PLACEHOLDERS)) {
    const [, label, hash, form = ''] =
      /^__redacted_(\w+)_([\da-f]{8})(?:--(\w+))?__$/.exec(placeholder) ?? [];
    const before = stored.slice(Math.max(0, index - 10), index).replace(/^.*__/s, '');
    const start = live.indexOf(before) + before.length;
    if (!label || !before || start < before.length) continue;
    const after = stored[index + placeholder.length];
    const end = after === undefined ? live.length : live.indexOf(after, start);
    const value = unescape(live.slice(start, Math.max(start, end)), form as Form);
    const known = vault.get(value);
    if (!isDistinctive(value) || (known?.provenance === 'declared' && !known.isAmbient)) continue;
    const own = sentPlaceholder(label, value);
    if (!own.includes(hash)) continue;
    if (known) vault.alias(value, own);
    else vault.add(value, {placeholder: own, provenance: 'sent', everywhere: true});
  }
}
