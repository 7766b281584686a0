import {type Finding, matchesIn} from './finding';
import {type Form, unescape} from './spellings';

/** JSON as it stands in a parameter, and in an attribute of HTML: its quote, its extent, and each of its escapes. */
const ESCAPINGS: [form: Form, quote: string, extent: RegExp, escape: RegExp][] = [
  ['url', '%22', /%22[^\s"&#<>\\]{8,65536}/g, /%[\da-f]{2}|\+/gi],
  ['xml', '&quot;', /&quot;[^"<>]{8,65536}/g, /&(?:quot|amp|lt|gt|apos);/g],
];

/** What `search` finds in the JSON that `text` holds in escapes, placed in `text`. */
export function findInEscaped(text: string, search: (plain: string) => Finding[]): Finding[] {
  const found: Finding[] = [];
  for (const [form, quote, extent, escape] of ESCAPINGS) {
    for (const {0: spelt, index} of text.includes(quote) ? matchesIn(text, extent) : []) {
      const findings = search(spelt.replace(escape, one => unescape(one, form))).filter(({bare}) => !bare);
      if (findings.length === 0) continue;
      const starts = [...spelt.matchAll(new RegExp(`${escape.source}|[^]`, escape.flags))].map(
        one => one.index,
      );
      const placeOf = (at: number): number => index + (starts[at] ?? spelt.length);
      for (const one of findings)
        found.push({...one, start: placeOf(one.start), end: placeOf(one.end), form, isNew: true});
    }
  }
  return found;
}
