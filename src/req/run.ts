import {Readable} from 'node:stream';
import {buffer} from 'node:stream/consumers';
import {announcedUrl, tellInspector} from '../inspector/announcement';
import {type Body, piecesOf} from '../message/body';
import {canDecode, codingsOf, decode} from '../message/codings';
import {readWhole, Spool} from '../message/spool';
import {Redactor} from '../redaction';
import {now} from '../support/clock';
import {debugChannel} from '../support/debug';
import {asError, codeOf} from '../support/errors';
import {clipboard} from './clipboard';
import {EXIT, exitCodeOf, Failure, notice} from './failure';
import type {CommandLine} from './flags';
import {appendToHar, differencesFrom, harDestination, harEntriesOf, type Hop} from './har-output';
import {HarSource} from './har-source';
import {draftOf} from './make-draft';
import {Output} from './output';
import {requestOf, Transfer} from './transfer';

const debug = debugChannel('req');

async function* copying(body: Body, spool: Spool): AsyncGenerator<Buffer> {
  for await (const chunk of piecesOf(body)) {
    spool.append(chunk);
    yield chunk;
  }
}

async function* decoding(body: Body, codings: string[]): AsyncGenerator<Buffer> {
  try {
    yield* piecesOf(decode(body, codings));
  } catch (error) {
    if (!/^(Z_|ZSTD_|ERR__ERROR_)/.test(codeOf(error) ?? '')) throw error;
    throw new Failure(`the body is not the ${codings.join(', ')} that Content-Encoding names`, EXIT.network);
  }
}

/** Makes the request that a command line describes, and returns the exit code. */
export async function run(commandLine: CommandLine): Promise<number> {
  const {flags} = commandLine;
  const draft = await draftOf(commandLine);
  const redactor = new Redactor(draft.secrets, false);
  debug?.(
    '%s request, with %d headers and the secrets [%s]',
    draft.isReplay ? 'a stored' : 'a new',
    draft.headers.size,
    Object.keys(draft.secrets).join(),
  );
  const output = new Output(flags, text => redactor.maskText(text));
  const stored = flags.diff === undefined ? undefined : (await HarSource.open(flags.diff)).entry();
  const har = flags.har === undefined ? undefined : harDestination(flags.har);
  // A stored redirect is compared with the redirect, not with where it leads.
  const transfer = new Transfer(
    draft,
    stored?.response.headers.has('location') ? {...flags, 'no-follow': true} : flags,
  );

  const inspectorUrl = flags['no-inspector'] ? undefined : announcedUrl();
  const hops: Hop[] = [];
  for (let request = requestOf(draft); ;) {
    output.head(`${request.method} ${request.path} HTTP/${request.httpVersion}`, request.headers);
    output.sentBody(request.body);
    const startedAt = now();
    // The error may name a host that holds a secret.
    const response = await transfer.send(request).catch((error: unknown) => {
      throw new Failure(redactor.maskText(asError(error).message), EXIT.network);
    });
    const wait = now() - startedAt;
    output.head(`HTTP/${response.httpVersion} ${response.status} ${response.statusText}`, response.headers);
    const next = await transfer.follow(request, response, hops.length);
    const codings = codingsOf(response.headers);
    // A part of a compressed body cannot be decoded by itself.
    const isDecoded = codings.every(canDecode) && response.status !== 206;
    const plain = (body: Body): Body => (isDecoded ? decoding(body, codings) : body);

    const spool = new Spool();
    const body = har || stored || flags.copy || inspectorUrl ? copying(response.body, spool) : response.body;
    if (next || stored || flags.har === '-') await readWhole(body);
    else await output.body(plain(body), response.headers);
    const hop = {
      request,
      capture: {response, body: spool.toBody(), startedAt, wait, receive: now() - startedAt - wait},
    };
    hops.push(hop);
    if (next) {
      request = next;
      continue;
    }

    if (har) await appendToHar(har, hops, draft.secrets);
    const fitsMemory = hops.every(
      ({request: {body: sent}, capture}) => Buffer.isBuffer(sent) && Buffer.isBuffer(capture.body),
    );
    if (inspectorUrl && fitsMemory)
      await tellInspector(inspectorUrl, {
        name: flags.inspector ?? 'req-cli',
        entries: await harEntriesOf(hops, draft.secrets),
      });
    if (flags.copy) clipboard(await buffer(Readable.from(piecesOf(plain(hop.capture.body)))));
    if (stored) {
      const lines = await differencesFrom(stored, hop, draft.secrets);
      if (lines.length > 0) console.log(lines.join('\n'));
      else notice('no difference');
    }
    return exitCodeOf(response.status);
  }
}
