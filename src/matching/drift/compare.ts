import {isUtf8} from 'node:buffer';
import type {Entry, RecordedBody, RecordedResponse} from '../../har/entry';
import {codingsOf, decodeWhole} from '../../message/codings';
import {grpcStatusOf} from '../../message/grpc';
import {type HeaderList, isChecksumHeader} from '../../message/headers';
import {jsonShape} from '../../message/json-shape';
import {asText, mediaTypeOf} from '../../message/media-type';
import type {Shape} from '../../message/shape';
import {barePlaceholders} from '../../redaction';
import {isJson} from '../../support/json';
import type {FieldPaths} from '../field-paths';
import {type Finding, valueChange} from './finding';
import {jsonDrift} from './json-drift';
import {isVolatileHeader, steadyValue} from './volatile';

const MOST_VALUE_FINDINGS = 20;

/** With no body to compare, only these tell that a resource has changed. */
const HEAD_SIGNS = ['content-length', 'etag'];

type Answer = Pick<Entry, 'request' | 'response' | 'conversation'>;

interface Content {
  body: RecordedBody;
  /** Without what differs between runs around a secret. */
  text?: string;
}

/** How `now` differs from `was`, gravest first. Nothing means that they are the same answer. */
export async function compareAnswers(was: Answer, now: Answer, ignored: FieldPaths): Promise<Finding[]> {
  const [before, after] = [was.response, now.response];
  const changed = (path: string, read: (response: RecordedResponse) => unknown): Finding[] =>
    read(before) === read(after)
      ? []
      : [{kind: 'breaking', path, change: `${String(read(before))}, now ${String(read(after))}`}];
  const fundamental = [
    ...changed('status', ({status}) => status),
    ...changed('media type', ({headers}) => mediaTypeOf(headers) || '(none)'),
    ...changed('grpc-status', ({headers, trailers}) => grpcStatusOf(headers, trailers) ?? '(none)'),
  ];
  // The rest would only say the same at length.
  if (fundamental.length > 0) return fundamental;

  const found: Finding[] = [];
  let valueCount = 0;
  const all = [
    bodyDrift(await contentOf(before), await contentOf(after), ignored),
    conversationDrift(was, now, ignored),
    headerDrift(
      'header',
      before.headers,
      after.headers,
      ignored,
      was.request.method === 'HEAD' ? HEAD_SIGNS : [],
    ),
    headerDrift('trailer', before.trailers, after.trailers, ignored),
  ];
  for (const findings of all) {
    for (const finding of findings)
      if (finding.kind !== 'value' || ++valueCount <= MOST_VALUE_FINDINGS) found.push(finding);
  }
  if (valueCount > MOST_VALUE_FINDINGS)
    found.push({kind: 'value', path: 'body', change: `and ${valueCount - MOST_VALUE_FINDINGS} more values`});
  if (Boolean(before.open) !== Boolean(after.open)) {
    found.push({
      kind: 'value',
      path: 'body',
      change: after.open ? 'it ended, and now stays open' : 'it stayed open, and now ends',
    });
  }
  const order = ['breaking', 'additive', 'value'];
  return found.sort((a, b) => order.indexOf(a.kind) - order.indexOf(b.kind));
}

async function contentOf({body, encoded, headers}: RecordedResponse): Promise<Content> {
  if (!Buffer.isBuffer(body)) return {body};
  const decoded = encoded && (await decodeWhole(body, codingsOf(headers)));
  const plain = Buffer.isBuffer(decoded) ? decoded : body;
  const text = asText(plain, headers)?.text;
  return {body: plain, text: text && barePlaceholders(text).replace(/^\ufeff/, '')};
}

/** The list of a stream's JSON lines or events. */
function asJsonLines(text: string): Shape | undefined {
  if (!/^(data:|event:|id:|[[{])/m.test(text)) return undefined;
  const lines = text.split(/\r?\n/).filter(Boolean);
  const items = lines.map(line => jsonShape(line.replace(/^data:/, '')) ?? JSON.stringify(line));
  return items.some(item => item instanceof Map) ? items : undefined;
}

function* bodyDrift(old: Content, fresh: Content, ignored: FieldPaths): Generator<Finding> {
  const [was, now] = [old.body, fresh.body];
  if (Buffer.isBuffer(was) && Buffer.isBuffer(now)) {
    if (was.equals(now)) return;
    const texts = [old.text ?? '', fresh.text ?? ''];
    // Both are read the same way, since a stream of one line is also a JSON document.
    for (const read of [jsonShape, asJsonLines]) {
      const [before, after] = texts.map(text => read(text));
      if (before !== undefined && after !== undefined)
        return yield* jsonDrift(ignored.removeFrom(before), ignored.removeFrom(after));
    }
    if (typeof jsonShape(texts[0]) === 'object' && !isJson(texts[1]))
      return yield {kind: 'breaking', path: 'body', change: 'JSON, now not JSON'};
    if (barePlaceholders(was.toString('latin1')) === barePlaceholders(now.toString('latin1'))) return;
  } else if ('digest' in was && 'digest' in now && was.digest === now.digest) {
    return;
  }
  const change = was.length === now.length ? 'other bytes' : `${was.length} bytes, now ${now.length}`;
  if (!ignored.has(['body'])) yield {kind: 'value', path: 'body', change};
}

function shapeOfMessage(data: Buffer): Shape {
  const text = isUtf8(data) ? barePlaceholders(data.toString()) : '';
  return jsonShape(text) ?? asJsonLines(text) ?? JSON.stringify(data.toString('latin1'));
}

function* conversationDrift(was: Answer, now: Answer, ignored: FieldPaths): Generator<Finding> {
  const [before, after] = [was, now].map(({conversation = []}) =>
    conversation
      .filter(event => !event.fromClient)
      .map(({data, code}) => (code ? `"close ${code}"` : ignored.removeFrom(shapeOfMessage(data)))),
  );
  for (const finding of jsonDrift(before, after))
    yield {...finding, path: `messages${finding.path.replace(/^body$/, '')}`};
}

function* headerDrift(
  label: string,
  was: HeaderList,
  now: HeaderList,
  ignored: FieldPaths,
  counted: string[] = [],
): Generator<Finding> {
  const spellings = [...was, ...now].map(([spelt]) => spelt);
  for (const name of new Set(spellings.map(spelt => spelt.toLowerCase()))) {
    if ((isVolatileHeader(name) && !counted.includes(name)) || isChecksumHeader(name)) continue;
    // JSON paths heed case, so each way of writing the header is tried.
    const capitalised = name.replace(/\b[a-z]/g, letter => letter.toUpperCase());
    const names = [name, capitalised, ...spellings.filter(spelt => spelt.toLowerCase() === name)];
    if (names.some(spelt => ignored.hasName(spelt))) continue;
    const [before, after] = [was, now].map(headers => {
      const lines = headers.getAll(name).map(value => steadyValue(name, barePlaceholders(value)));
      return lines.length > 0 ? lines.sort().join(', ') : undefined;
    });
    if (before !== after) yield {kind: 'value', path: `${label} ${name}`, change: valueChange(before, after)};
  }
}
