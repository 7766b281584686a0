import fs from 'node:fs';
import path from 'node:path';
import {buffer} from 'node:stream/consumers';
import type {Entry} from '../har/entry';
import type {Har, HarEntry} from '../har/format';
import {parseHar} from '../har/read';
import {withoutControls} from '../har/render';
import {newHar, serializeHar, toHarEntry} from '../har/write';
import {compareShapes} from '../matching/differences';
import {compareAnswers} from '../matching/drift/compare';
import {formatFinding} from '../matching/drift/finding';
import {FieldPaths} from '../matching/field-paths';
import {RequestShaper} from '../matching/request-shape';
import {digestOf} from '../message/digest';
import {EntryMaker} from '../playback/record/entry-maker';
import type {Capture} from '../playback/record/recording';
import {Redactor} from '../redaction';
import {asError} from '../support/errors';
import {EXIT, expandHome, Failure} from './failure';
import {updateFile} from './private-file';
import type {Request} from './transfer';

export interface Hop {
  request: Request;
  capture: Capture;
}

const INLINE = {
  put: (body: Request['body']) => (Buffer.isBuffer(body) ? Promise.resolve(body) : buffer(body)),
};

function readHar(file: string): Har {
  const bytes = fs.existsSync(file) ? fs.readFileSync(file) : undefined;
  return bytes?.length ? parseHar(bytes) : newHar();
}

/** Where `--har` will write. Checked before the request is sent, so that a bad file costs nothing. */
export function harDestination(name: string): string {
  if (name === '-') return name;
  try {
    const given = path.resolve(expandHome(name));
    // A rename would put a file in the place of a link or a device.
    const file = fs.existsSync(given) ? fs.realpathSync(given) : given;
    if (fs.existsSync(file) && !fs.statSync(file).isFile()) throw new Error('it is not a file; - is stdout');
    if (!fs.existsSync(path.dirname(file))) throw new Error('there is no such folder');
    fs.accessSync(`${path.dirname(file)}/`, fs.constants.W_OK);
    readHar(file);
    return file;
  } catch (error) {
    throw new Failure(`cannot append to ${name}: ${asError(error).message}`, EXIT.har);
  }
}

/** Only the secrets that were filled in are hidden again, so that the file can be replayed. */
export function harEntriesOf(hops: Hop[], secrets: Record<string, string>): Promise<HarEntry[]> {
  const maker = new EntryMaker(new Redactor(secrets, false), INLINE);
  return Promise.all(
    hops.map(async ({request, capture}) => toHarEntry(await maker.make(request, capture, ''))),
  );
}

export async function appendToHar(file: string, hops: Hop[], secrets: Record<string, string>): Promise<void> {
  const entries = await harEntriesOf(hops, secrets);
  const withEntries = (har: Har): string =>
    serializeHar({...har, log: {...har.log, entries: [...har.log.entries, ...entries]}});
  if (file === '-') return void process.stdout.write(withEntries(newHar()));
  try {
    await updateFile(file, () => withEntries(readHar(file)));
  } catch (error) {
    throw new Failure(`cannot write ${file}: ${asError(error).message}`, EXIT.har);
  }
}

/** A line for each difference between a stored exchange and the one just made. */
export async function differencesFrom(
  stored: Entry,
  {request, capture}: Hop,
  secrets: Record<string, string>,
): Promise<string[]> {
  // Redacted as the stored one was, or a new token would show as a difference.
  const isRedacted = stored.response.redacted || stored.request.url.includes('__redacted_');
  const maker = new EntryMaker(
    new Redactor(secrets, isRedacted && {}),
    Buffer.isBuffer(stored.response.body) ? INLINE : {put: digestOf},
  );
  const live = await maker.make(request, capture, '', stored);
  const shaper = new RequestShaper({});
  const asked = compareShapes(shaper.read(stored.request).shape, shaper.read(live.request).shape, stored);
  const answered = await compareAnswers(stored, live, new FieldPaths());
  return [...asked.map(({text}) => withoutControls(`request   ${text}`)), ...answered.map(formatFinding)];
}
