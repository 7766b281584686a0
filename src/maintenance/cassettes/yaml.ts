import {parseDocument, type ScalarTag} from 'yaml';
import {demand} from '../../har/demand';

/** Ruby has a tag of its own for it. */
const BINARY_TAGS = ['tag:yaml.org,2002:binary', '!binary'].map((tag): ScalarTag => ({
  tag,
  resolve: text => Buffer.from(text, 'base64'),
}));

/** A header's name may be binary too, which no object can have as a key. */
function withObjects(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withObjects);
  if (!(value instanceof Map)) return value;
  return Object.fromEntries([...value].map(([key, item]) => [String(key), withObjects(item)]));
}

/** Every scalar but null stays text, as YAML's versions disagree on what is a number. Other languages' tags are passed over. */
export function parseYaml(text: string): unknown {
  const document = parseDocument(text, {
    schema: 'failsafe',
    customTags: ['null', ...BINARY_TAGS],
    uniqueKeys: false,
  });
  const [error] = document.errors;
  demand(!error, `it is not valid YAML, at line ${error?.linePos?.[0].line}`);
  // A cassette repeats an answer by an alias, and may do so often.
  return withObjects(document.toJS({mapAsMap: true, maxAliasCount: 100_000}));
}
