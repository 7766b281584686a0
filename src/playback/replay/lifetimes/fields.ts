import {type Member, type Members, objectsIn} from '../../../message/json-members';

/* Each pattern has a name and a value. */
const PARAMETER = /(?:^|[?#&]|&amp;)([\w.-]{1,40})=([^&#\s"'<>]*)/dg;
const XML_LEAF = /<(?:[\w.-]{1,40}:)?([\w.-]{1,40})(?:\s[^<>]{0,500})?>([^<]*)<\/[^<>]{1,81}>\s*/dg;
const HTML_INPUT = /\bname=["']([\w-]{1,40})["']\s+value=["']([^"'<>]*)/dg;

/** With `adjoining`, only fields that follow each other directly belong together. */
function groupsOf(text: string, pattern: RegExp, adjoining: boolean): Members[] {
  const groups: Members[] = [];
  let reached = -1;
  for (const {0: whole, 1: name, 2: value, index, indices} of text.matchAll(pattern)) {
    if (reached < 0 || (adjoining && index !== reached)) groups.push({members: [], isOutermost: false});
    const [start, end] = indices![2]!;
    groups.at(-1)!.members.push({name, value, start, end});
    reached = index + whole.length;
  }
  return groups;
}

/** The fields that stand side by side: in a JSON object, a query, a form, or an XML element. */
export const fieldGroupsIn = (text: string): Members[] => [
  ...objectsIn(text),
  ...groupsOf(text, PARAMETER, true),
  ...groupsOf(text, XML_LEAF, true),
  ...groupsOf(text, HTML_INPUT, false),
];

/** `expires_at`, `expiresAt` and `.expires-at` are one name. */
export const plainName = ({name}: Pick<Member, 'name'>): string => name.toLowerCase().replace(/[._-]/g, '');
