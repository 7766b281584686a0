import {endOfString} from '../../message/json-shape';
import type {Edit} from '../../redaction';
import {isJson} from '../../support/json';

const ID = String.raw`"(?:[^"\\]|\\.){0,200}"|-?[\d.eE+]+`;
const ID_VALUE = new RegExp(String.raw`\s*:\s*(${ID})`, 'y');
/** In a part of a message too large to read whole, an id is known by its neighbour. */
const LONE_ID = new RegExp(
  String.raw`(?<="jsonrpc":\s?"2\.0",\s?"id":\s?|^\{"id":\s?)(?:${ID})|(?<="id":\s?)(?:${ID})(?=,\s?"jsonrpc"|\}\s*$)`,
  'g',
);

interface FoundId {
  start: number;
  id: string;
}

/** Of the replies in one message or a batch, which is valid JSON. An `id` further down is data. */
function idsInDocument(text: string, offset: number): FoundId[] {
  const ids: FoundId[] = [];
  const messageDepth = text.trimStart().startsWith('[') ? 2 : 1;
  const token = /[[\]{}"]/g;
  let [depth, isCall] = [0, false];
  let pending: FoundId | undefined;
  for (let match; (match = token.exec(text));) {
    if (match[0] === '"') {
      ID_VALUE.lastIndex = token.lastIndex = endOfString(text, match.index);
      const name = depth === messageDepth && text.slice(match.index + 1, token.lastIndex - 1);
      const id = (name === 'id' || name === 'method') && ID_VALUE.exec(text)?.[1];
      if (id && name === 'method') isCall = true;
      else if (id) pending = {start: offset + ID_VALUE.lastIndex - id.length, id};
    } else if (match[0] === '[' || match[0] === '{') depth++;
    else if (depth-- === messageDepth) {
      if (pending && !isCall) ids.push(pending);
      [pending, isCall] = [undefined, false];
    }
  }
  return ids;
}

function idsIn(text: string): FoundId[] {
  if (isJson(text)) return idsInDocument(text, 0);
  const lines = [...text.matchAll(/(?<=^|^data: ?)[[{].*/gm)].filter(([line]) => isJson(line));
  if (lines.length > 0) return lines.flatMap(({0: line, index}) => idsInDocument(line, index));
  return [...text.matchAll(LONE_ID)].map(({0: id, index: start}) => ({start, id}));
}

/** Gives the JSON-RPC replies in a body, a stream or a message other ids. */
export const rpcIdEdits = (text: string, ids: ReadonlyMap<string, string>): Edit[] =>
  ids.size === 0 || !text.includes('"id"')
    ? []
    : idsIn(text).flatMap(({start, id}) =>
        ids.has(id) ? {start, end: start + id.length, text: ids.get(id)!} : [],
      );
