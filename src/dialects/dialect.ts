import type {HeaderList} from '../message/headers';

/** A request, as far as it tells which protocol it speaks. */
export interface Call {
  method: string;
  /** Without the query. */
  path: string;
  query: string;
  headers: HeaderList;
  /** Bytes, one to a character. Empty for a body that is not in memory. */
  body: string;
}

export type Effect = 'read' | 'write';

/** What one protocol on top of HTTP says about its requests. */
export interface Dialect {
  /** Undefined for a request of another protocol. In doubt, a call is a write: that is never answered from a cache. */
  effectOf?(call: Call): Effect | undefined;
  /** The name of the procedure, where the URL does not have it. */
  actionOf?(call: Call): string | undefined;
  /** The lower-cased names of headers that carry the operation or its data. */
  operationHeaders?: RegExp;
}

const READING_VERB =
  /^(batch )?(get|list|describe|query|scan|search|find|read|fetch|retrieve|lookup|head|count|select)( |$)/;
/** As in `GetOrCreate`, `FindAndModify` and `GetNextId`. */
const SECOND_THOUGHT = /\b(or|and|next|new)\b/;

/** Judges an action such as `ListTables`, `get_user` or `users.list` by the verb that its last part starts with. */
export function effectOfAction(action: string): Effect {
  const words = action
    .replace(/^.*[./:#]/s, '')
    .replace(/(?<=[a-z\d])(?=[A-Z])|[_-]+/g, ' ')
    .toLowerCase();
  return READING_VERB.test(words) && !SECOND_THOUGHT.test(words) ? 'read' : 'write';
}

/** For a protocol whose every call has an action, which `actionOf` gives for its calls alone. */
export const byAction = (actionOf: (call: Call) => string | undefined): Dialect => ({
  actionOf,
  effectOf(call) {
    const action = actionOf(call);
    return action === undefined ? undefined : effectOfAction(action);
  },
});

/** The objects of a JSON body: one, or a batch. None if it is anything else. */
export function jsonMessagesIn(body: string): Record<string, unknown>[] {
  try {
    const messages = [JSON.parse(body) as unknown].flat();
    const isObject = (message: unknown): boolean => typeof message === 'object' && message !== null;
    return messages.every(isObject) ? (messages as Record<string, unknown>[]) : [];
  } catch {
    return [];
  }
}

/** A batch reads only if each of its calls does. */
export function effectOfBatch(effects: (Effect | undefined)[]): Effect | undefined {
  if (effects.every(effect => effect === undefined)) return undefined;
  return effects.every(effect => effect === 'read') ? 'read' : 'write';
}
