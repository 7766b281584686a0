import {type Dialect, type Effect, effectOfBatch, type GeneratedRule, jsonMessagesIn} from './dialect';

const STRINGS_AND_COMMENTS = /"""[^]*?"""|"[^"\\\n]*(?:\\.[^"\\\n]*)*"|#.*/g;
const DOCUMENT_START = /^\s*(\{\s*[\w.]|(query|mutation|subscription|fragment)\b[^{]*\{)/;

/** What stands before each of a document's outermost selections, such as `query Users`. */
function definitionsIn(document: string): string[] {
  const definitions = [''];
  let depth = 0;
  for (const [token] of document.matchAll(/[{}()]|[^{}()]+/g)) {
    if (token === '{' || token === '(') depth++;
    else if (token === ')') depth--;
    else if (token === '}' && --depth === 0) definitions.push('');
    else if (depth === 0) definitions[definitions.length - 1] += token;
  }
  return definitions.slice(0, -1).map(definition => definition.trim());
}

function effectOfDocument(text: unknown, operationName?: unknown): Effect | undefined {
  const document = typeof text === 'string' ? text.replace(STRINGS_AND_COMMENTS, ' ') : '';
  if (!DOCUMENT_START.test(document)) return undefined;
  const operations = definitionsIn(document)
    .map(definition => definition.split(/\W+/))
    .filter(([type]) => type !== 'fragment');
  const named = operations.filter(([, name]) => name === operationName);
  const reads = (named.length > 0 ? named : operations).every(([type]) => type === '' || type === 'query');
  return reads && operations.length > 0 ? 'read' : 'write';
}

/** Over a WebSocket, each operation has an id. One that is only counted up is the same in every run. */
const OPERATION_ID: GeneratedRule = {life: 'lasting', field: path => path.join() === 'id', pattern: /^.{8}/};

export const graphql: Dialect = {
  effectOf({method, headers, query, body}) {
    if (method === 'GET') {
      const parameters = query.includes('mutation') ? new URLSearchParams(query) : undefined;
      return effectOfDocument(parameters?.get('query'), parameters?.get('operationName'));
    }
    if (method !== 'POST') return undefined;
    if (/^application\/graphql\s*(;|$)/i.test(headers.get('content-type') ?? ''))
      return effectOfDocument(body) ?? 'write';
    if (!body.includes('"query"') && !body.includes('"operationName"') && !body.includes('"persistedQuery"'))
      return undefined;
    return effectOfBatch(
      jsonMessagesIn(body).map(({query: document, operationName, extensions}) =>
        // A persisted operation comes without its text.
        document === undefined && (operationName ?? extensions)
          ? 'write'
          : effectOfDocument(document, operationName),
      ),
    );
  },
  generatedIn: ({body}) =>
    /"type":\s*"(subscribe|start)"/.test(body) && body.includes('"payload"') && [OPERATION_ID],
  actionOf: ({body}) => /\bmutation\b[^{]*\{(?:\s|\\[nrt])*(?:\w+\s*:\s*)?(\w+)/.exec(body)?.[1],
};
