import type {HeaderList} from '../message/headers';
import type {ShapePath} from '../message/shape';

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

export type RequestPart = 'path' | 'query' | 'header' | 'body';

/**
 * A `passing` value belongs to one request. A `lasting` one names something, and is bound one to one for the rest of
 * the scope. An `rpc id` is passing, and has its own place in the answer.
 */
export type Life = 'passing' | 'lasting' | 'rpc id';

/** Values that a client makes up: the fields that `field` picks and `pattern` fits, or else whatever `pattern` finds. */
export interface GeneratedRule {
  life: Life;
  field?(path: ShapePath, part: RequestPart): boolean;
  /** Global, if there is no `field`. */
  pattern?: RegExp;
  /** What the client has worked out from the value, and sent before. */
  derive?: (value: string) => string;
}

/** The parameters, form fields or JSON fields with one of these names. */
export const fieldsNamed = (life: Life, names: RegExp, pattern?: RegExp): GeneratedRule => ({
  life,
  field: (path, part) => part !== 'header' && names.test(String(path.at(-1))),
  pattern,
});

/** What one protocol on top of HTTP says about its requests. */
export interface Dialect {
  /** Undefined for a request of another protocol. In doubt, a call is a write: that is never answered from a cache. */
  effectOf?(call: Call): Effect | undefined;
  /** The name of the procedure, where the URL does not have it. */
  actionOf?(call: Call): string | undefined;
  /** Where the protocol says that this call has generated values. */
  generatedIn?(call: Call): GeneratedRule[] | false;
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
