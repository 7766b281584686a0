import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {indentJson} from '../har/render';
import {jsonShape} from '../snapshots/matching/json-shape';
import {formatShape, type Shape} from '../snapshots/matching/shape';
import {decodeText} from '../text-file';
import {EXIT, Failure, usingFile} from './failure';
import {type CommandLine, familyOf} from './flags';
import {parseParam, withField} from './params';
import {expandShorthand} from './shorthand';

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
  readonly #root: Fields = new Map();
  readonly all: Fields;

  constructor() {
    const current = path.join(
      process.env.XDG_CONFIG_HOME || path.join(os.homedir(), '.config'),
      'netsleuth',
      'config.json',
    );
    const existing = [current, path.join(os.homedir(), '.sleuthrc')].find(file => fs.existsSync(file));
    this.#file = existing ? fs.realpathSync(existing) : current;
    if (existing) {
      const root = jsonShape(usingFile(existing, file => decodeText(fs.readFileSync(file))));
      if (!(root instanceof Map))
        throw new Failure(`${existing} does not hold a JSON object; mend it`, EXIT.input);
      this.#root = root;
    }
    this.all = section(this.#root, 'profiles');
  }

  get(name: string): Profile | undefined {
    const fields = this.all.get(name);
    if (!(fields instanceof Map)) return undefined;
    const profile = JSON.parse(formatShape(fields)) as Profile;
    if (typeof profile.host !== 'string')
      throw new Failure(`the profile ${name} in ${this.#file} has no "host"`, EXIT.input);
    return {...profile, payloads: section(new Map(fields), 'payloads')};
  }

  save(): void {
    const draft = `${this.#file}.${process.pid}.tmp`;
    fs.mkdirSync(path.dirname(this.#file), {recursive: true});
    fs.writeFileSync(draft, `${indentJson(this.#root)}\n`, {mode: 0o600});
    fs.renameSync(draft, this.#file);
  }
}

/** A parameter with no value removes what it names. */
function edit(profile: Fields, host: string | undefined, words: string[]): void {
  if (host !== undefined) profile.set('host', JSON.stringify(expandShorthand(host)));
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

export function profileCommand({words: [, action, name, ...rest], flags}: CommandLine): void {
  const profiles = new Profiles();
  const existing = (): Fields => {
    if (profiles.all.has(name)) return section(profiles.all, name);
    throw new Failure(
      `there is no profile ${name ?? 'named'}; the profiles are: ${[...profiles.all.keys()].join(', ') || '(none)'}`,
    );
  };
  if (action === 'ls') {
    for (const known of profiles.all.keys())
      console.log(`${known}\t${profiles.get(known)?.host.replace(/\/\/[^/]*@/, '//')}`);
    return;
  }
  if (action === 'add' || action === 'new') {
    if (rest.length === 0 || !/^[\w.-]+$/.test(name))
      throw new Failure('use req profile add NAME URL, with a name of letters and digits');
    if (profiles.all.has(name)) throw new Failure(`the profile ${name} exists; use req profile edit ${name}`);
    edit(section(profiles.all, name), rest[0], rest.slice(1));
  } else if (action === 'edit' || action === 'mod') {
    edit(existing(), flags.host, rest);
  } else if (action === 'rm' || action === 'del') {
    existing();
    profiles.all.delete(name);
  } else if (action === 'payload' || action === 'pl') {
    const [payload, ...fields] = rest;
    const payloads = section(existing(), 'payloads');
    if (fields.length === 0) throw new Failure('use req profile payload PROFILE NAME key=value...');
    for (const param of fields.map(parseParam)) {
      if (param.kind !== 'field') throw new Failure('a payload takes only key=value');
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
  profiles.save();
}
