import {isUtf8} from 'node:buffer';
import type {Entry, RecordedBody, RecordedResponse} from '../../har/entry';
import {codingsOf, decodeWhole} from '../../message/codings';
import {grpcStatusOf} from '../../message/grpc';
import type {HeaderList} from '../../message/headers';
import {mediaTypeOf} from '../../message/media-type';
import {clip} from '../differences';
import type {FieldPaths} from '../matching/field-paths';
import {jsonShape} from '../matching/json-shape';
import type {Shape} from '../matching/shape';
import {barePlaceholders} from '../redaction/placeholders';
import {isChecksumHeader} from '../replay';
import type {Finding} from './finding';
import {jsonDrift} from './json-drift';
import {isVolatileHeader, steadyValue} from './volatile';

const MOST_VALUE_FINDINGS = 20;

type Answer = Pick<Entry, 'response' | 'conversation'>;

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
    bodyDrift(await plainBody(before), await plainBody(after), ignored),
    conversationDrift(was, now, ignored),
    headerDrift('header', before.headers, after.headers, ignored),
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

async function plainBody({body, encoded, headers}: RecordedResponse): Promise<RecordedBody> {
  const plain = encoded && Buffer.isBuffer(body) && (await decodeWhole(body, codingsOf(headers)));
  return Buffer.isBuffer(plain) ? plain : body;
}

/** JSON, or the list of a stream's JSON lines or events. */
function asJson(body: Buffer): Shape | undefined {
  if (!isUtf8(body)) return undefined;
  const text = barePlaceholders(body.toString()).replace(/^\ufeff/, '');
  const whole = jsonShape(text);
  if (whole !== undefined || !/^(data:|event:|id:|[[{])/m.test(text)) return whole;
  const lines = text.split(/\r?\n/).filter(Boolean);
  const items = lines.map(line => jsonShape(line.replace(/^data:/, '')) ?? JSON.stringify(line));
  return items.some(item => item instanceof Map) ? items : undefined;
}

function* bodyDrift(was: RecordedBody, now: RecordedBody, ignored: FieldPaths): Generator<Finding> {
  if (Buffer.isBuffer(was) && Buffer.isBuffer(now)) {
    if (was.equals(now)) return;
    const [before, after] = [asJson(was), asJson(now)];
    if (before !== undefined && after !== undefined)
      return yield* jsonDrift(ignored.removeFrom(before), ignored.removeFrom(after));
    if (typeof before === 'object' && jsonShape(was.toString()) !== undefined) {
      return yield {kind: 'breaking', path: 'body', change: 'JSON, now not JSON'};
    }
    if (barePlaceholders(was.toString('latin1')) === barePlaceholders(now.toString('latin1'))) return;
  } else if ('digest' in was && 'digest' in now && was.digest === now.digest) {
    return;
  }
  const change = was.length === now.length ? 'other bytes' : `${was.length} bytes, now ${now.length}`;
  if (!ignored.has(['body'])) yield {kind: 'value', path: 'body', change};
}

function* conversationDrift(was: Answer, now: Answer, ignored: FieldPaths): Generator<Finding> {
  const [before, after] = [was, now].map(({conversation = []}) =>
    conversation
      .filter(event => !event.fromClient)
      .map(({data, code}) =>
        code
          ? `"close ${code}"`
          : ignored.removeFrom(asJson(data) ?? JSON.stringify(data.toString('latin1'))),
      ),
  );
  for (const finding of jsonDrift(before, after))
    yield {...finding, path: `messages${finding.path.replace(/^body$/, '')}`};
}

function* headerDrift(
  label: string,
  was: HeaderList,
  now: HeaderList,
  ignored: FieldPaths,
): Generator<Finding> {
  for (const name of new Set([...was, ...now].map(([spelt]) => spelt.toLowerCase()))) {
    if (isVolatileHeader(name) || isChecksumHeader(name) || ignored.hasName(name)) continue;
    const [before, after] = [was, now].map(headers => {
      const lines = headers.getAll(name).map(value => steadyValue(name, barePlaceholders(value)));
      return lines.length > 0 ? lines.sort().join(', ') : undefined;
    });
    if (before !== after)
      yield {kind: 'value', path: `${label} ${name}`, change: `${clip(before)}, now ${clip(after)}`};
  }
}
