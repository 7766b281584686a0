import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {whyNotJson} from '../har/read';
import {indentJson} from '../har/render';
import {jsonShape} from '../message/json-shape';
import {formatShape, type Shape} from '../message/shape';
import {isToken} from '../message/token';
import {asError} from '../support/errors';
import {isJson} from '../support/json';
import {isRecord} from '../support/option-checks';
import {decodeText} from '../support/text-file';
import {EXIT, Failure, usingFile} from './failure';
import {type CommandLine, familyOf, type Flags} from './flags';
import {parseParam, withField} from './params';
import {updateFile} from './private-file';
import {expandShorthand, withoutUserinfo} from './shorthand';

type Fields = Map<string, Shape>;

export interface Profile {
  host: string;
  headers?: Record<string, string>;
  query?: Record<string, string>;
  payloads: Fields;
  ca?: string;
  clientCert?: string;
  clientKey?: string;
  clientKeyPw?: string;
  family?: number;
  gzip?: boolean;
  insecure?: boolean;
}

const isText = (value: unknown): boolean => typeof value === 'string';
const isSwitch = (value: unknown): boolean => typeof value === 'boolean';
const isTable = (value: unknown): value is Record<string, string> =>
  isRecord(value) && Object.values(value).every(isText);

const SETTINGS: Record<keyof Profile, [fits: (value: unknown) => boolean, expected: string]> = {
  host: [isText, 'a URL'],
  headers: [
    value => isTable(value) && Object.keys(value).every(isToken),
    'an object of header names and text',
  ],
  query: [isTable, 'an object of names and text'],
  payloads: [isRecord, 'an object'],
  ca: [isText, "a file's name"],
  clientCert: [isText, "a file's name"],
  clientKey: [isText, "a file's name"],
  clientKeyPw: [isText, 'text'],
  family: [value => value === 0 || value === 4 || value === 6, '4 or 6'],
  gzip: [isSwitch, 'true or false'],
  insecure: [isSwitch, 'true or false'],
};

/** The flags that `add` and `edit` take. */
const KEPT_FLAGS = ['ca', 'client-cert', 'client-key', 'client-key-pw', '4', '6', 'gzip', 'insecure'];

/** `null` is no value, and a number in a header or a query is text, with all its digits. */
function settingOf(key: string, shape: Shape): unknown {
  if (!(shape instanceof Map) || key === 'payloads') return JSON.parse(formatShape(shape)) ?? undefined;
  const items = [...shape].filter(([, item]) => item !== 'null');
  const textOf = (item: Shape): unknown =>
    typeof item === 'string' && item.startsWith('"') ? JSON.parse(item) : item;
  return Object.fromEntries(items.map(([name, item]) => [name, textOf(item)]));
}

function readRoot(file: string): Fields {
  const text = usingFile(file, name => decodeText(fs.readFileSync(name)));
  const root = jsonShape(text.trim() === '' ? '{}' : text);
  const profiles = root instanceof Map ? (root.get('profiles') ?? 'null') : undefined;
  if (root instanceof Map && (profiles instanceof Map || profiles === 'null')) return root;
  let fault = 'it must hold an object, with an object as "profiles"';
  if (root === undefined) fault = isJson(text) ? 'it repeats a key' : whyNotJson(text);
  throw new Failure(`cannot read ${file}: ${fault}`, EXIT.input);
}

/** The object under `name`, made if there is none. */
function section(parent: Fields, name: string): Fields {
  const existing = parent.get(name);
  if (existing instanceof Map) return existing;
  const made: Fields = new Map();
  parent.set(name, made);
  return made;
}

/** netsleuth's configuration file. It is held as it was read, so that an edit loses no key and no digit. */
export class Profiles {
  readonly #file: string;
  readonly #root: Fields;
  readonly all: Fields;

  constructor() {
    const current = path.join(
      process.env.XDG_CONFIG_HOME || path.join(os.homedir(), '.config'),
      'netsleuth',
      'config.json',
    );
    const existing = [current, path.join(os.homedir(), '.sleuthrc')].find(file => fs.existsSync(file));
    this.#file = existing ? fs.realpathSync(existing) : current;
    this.#root = existing ? readRoot(existing) : new Map();
    this.all = section(this.#root, 'profiles');
  }

  get(name: string): Profile | undefined {
    const fields = this.all.get(name);
    if (fields === undefined) return undefined;
    const fault = (text: string): Failure =>
      new Failure(`the profile ${name} in ${this.#file} ${text}`, EXIT.input);
    if (!(fields instanceof Map)) throw fault('is not an object');
    const profile: Record<string, unknown> = {};
    for (const [key, [fits, expected]] of Object.entries(SETTINGS)) {
      profile[key] = settingOf(key, fields.get(key) ?? 'null');
      if ((profile[key] !== undefined || key === 'host') && !fits(profile[key]))
        throw fault(`needs ${expected} as "${key}"`);
    }
    const {host, ...rest} = profile as unknown as Profile;
    return {...rest, host: host.trim(), payloads: section(new Map(fields), 'payloads')};
  }

  async save(): Promise<void> {
    try {
      fs.mkdirSync(path.dirname(this.#file), {recursive: true});
      await updateFile(this.#file, () => `${indentJson(this.#root)}\n`);
    } catch (error) {
      throw new Failure(`cannot write ${this.#file}: ${asError(error).message}`, EXIT.input);
    }
  }
}

/** A parameter with no value removes what it names. */
function edit(profile: Fields, host: string | undefined, words: string[], flags: Flags): void {
  if (host !== undefined) profile.set('host', JSON.stringify(expandShorthand(host, familyOf(flags))));
  for (const param of words.map(parseParam)) {
    if (param.kind !== 'header' && param.kind !== 'query')
      throw new Failure('a profile takes only Header:value and ?key=value');
    const isHeader = param.kind === 'header';
    const items = section(profile, isHeader ? 'headers' : 'query');
    for (const name of items.keys())
      if (name === param.name || (isHeader && name.toLowerCase() === param.name.toLowerCase()))
        items.delete(name);
    if (param.value !== '')
      items.set(
        param.name,
        JSON.stringify(isHeader ? Buffer.from(param.value, 'latin1').toString() : param.value),
      );
  }
}

export async function profileCommand({
  words: [command, action = command === 'profiles' ? 'ls' : '', name, ...rest],
  flags,
  raw,
}: CommandLine): Promise<void> {
  // Passing over -s, say, would leave a profile that sends its credentials in the clear.
  const isEdit = action === 'edit' || action === 'mod';
  const allowed = isEdit ? [...KEPT_FLAGS, 'host'] : action === 'add' || action === 'new' ? KEPT_FLAGS : [];
  const stray =
    Object.keys(flags).find(flag => !allowed.includes(flag)) ?? (raw === undefined ? undefined : '');
  if (stray !== undefined)
    throw new Failure(`this req profile command does not take --${stray}; see req --help`);
  const profiles = new Profiles();
  const existing = (): Fields => {
    if (profiles.all.has(name)) return section(profiles.all, name);
    throw new Failure(
      `there is no profile ${name ?? 'named'}; the profiles are: ${[...profiles.all.keys()].join(', ') || '(none)'}`,
    );
  };
  if (action === 'ls') {
    for (const known of profiles.all.keys())
      console.log(`${known}\t${withoutUserinfo(profiles.get(known)!.host)}`);
    return;
  }
  if (action === 'add' || action === 'new') {
    if (rest.length === 0 || !/^[\w.-]+$/.test(name))
      throw new Failure('use req profile add NAME URL, with a name of letters and digits');
    if (profiles.all.has(name)) throw new Failure(`the profile ${name} exists; use req profile edit ${name}`);
    edit(section(profiles.all, name), rest[0], rest.slice(1), flags);
  } else if (isEdit) {
    edit(existing(), flags.host, rest, flags);
  } else if (action === 'rm' || action === 'del') {
    existing();
    profiles.all.delete(name);
  } else if (action === 'payload' || action === 'pl') {
    const [payload, ...fields] = rest;
    const payloads = section(existing(), 'payloads');
    if (fields.length === 0) throw new Failure('use req profile payload PROFILE NAME key=value...');
    for (const param of fields.map(parseParam)) {
      if (param.kind !== 'field' || typeof param.steps[0] !== 'string')
        throw new Failure('a payload takes only key=value');
      payloads.set(payload, withField(payloads.get(payload), param));
    }
  } else {
    throw new Failure('req profile takes add, edit, rm, ls or payload; see req --help');
  }
  const given = {ca: flags.ca, clientCert: flags['client-cert'], clientKey: flags['client-key']};
  const settings = {
    ...Object.fromEntries(Object.entries(given).map(([key, file]) => [key, file && path.resolve(file)])),
    clientKeyPw: flags['client-key-pw'],
    family: familyOf(flags),
    gzip: flags.gzip,
    insecure: flags.insecure,
  };
  for (const [key, value] of profiles.all.has(name) ? Object.entries(settings) : [])
    if (value !== undefined) existing().set(key, JSON.stringify(value));
  await profiles.save();
}
