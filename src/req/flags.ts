import {parseArgs} from 'node:util';
import {asError} from '../support/errors';
import {Failure} from './failure';

const flag = (help: string, short?: string) => ({type: 'boolean', help, ...(short && {short})}) as const;
const valued = (value: string, help: string, short?: string) =>
  ({type: 'string', value, help, ...(short && {short})}) as const;

const OPTIONS = {
  'no-follow': flag('do not follow redirects', 'F'),
  1945: flag('keep the method and the body after a 301 or 302'),
  continue: flag('send Expect: 100-continue, and wait before the body'),
  txt: flag('the body is UTF-8 text'),
  json: flag('send and accept JSON, and show the response as JSON'),
  bin: flag('the body is application/octet-stream'),
  type: valued('EXT', 'the body has the type of this file extension', 't'),
  charset: valued('NAME', 'add this charset to Content-Type', 'h'),
  gzip: flag('accept a gzipped response', 'z'),
  'gzip-req': flag('gzip the body', 'Z'),
  ua: valued(
    'NAME',
    'chrome or firefox (each also -win, -mac, -linux), safari, edge, ie, ios, android, curl',
    'u',
  ),
  'no-ua': flag('send no User-Agent', 'U'),
  enc: valued('NAME', 'read the response as text in this encoding'),
  raw: flag('do not indent or colour the response', 'r'),
  quiet: flag('print only the body', 'q'),
  'term-enc': valued('NAME', "the terminal's encoding (default: utf-8)"),
  'out-enc': valued('NAME', 'convert text that goes to a pipe or a file'),
  'max-length': valued('N', 'show this much on a terminal (default: 156160; 0: all)', 'l'),
  diff: valued('HAR', 'show how the exchange differs from FILE[#entry]; - is stdin, ! the clipboard'),
  har: valued('FILE', 'append the exchange to this HAR file; - or none is stdout'),
  secure: flag('use https', 's'),
  insecure: flag('accept any certificate', 'S'),
  ca: valued('FILE', 'also trust these certificates'),
  'client-cert': valued('FILE', 'a client certificate, as PEM or PFX'),
  'client-key': valued('FILE', 'its key, if that is a file of its own'),
  'client-key-pw': valued('TEXT', "the key's password"),
  4: flag('IPv4 only', '4'),
  6: flag('IPv6 only', '6'),
  bind: valued('ADDRESS', 'connect from this address or interface'),
  'max-upload': valued('RATE', 'bytes a second, such as 50k'),
  'max-download': valued('RATE', 'the same, for the response'),
  copy: flag('copy the response body to the clipboard', 'c'),
  paste: flag('send the clipboard as the body', 'v'),
  'chrome-cookies': flag("send Chrome's or Chromium's cookies", 'C'),
  inspector: valued('NAME', 'the name to show in a running inspector (default: req-cli)', 'i'),
  'no-inspector': flag('keep this request from the inspector', 'I'),
  host: valued('URL', 'for req profile edit: the new origin'),
  version: flag('print the version'),
  help: flag('print this', '?'),
};

export type Flags = {
  [Name in keyof typeof OPTIONS]?: (typeof OPTIONS)[Name]['type'] extends 'string' ? string : boolean;
};

export interface CommandLine {
  flags: Flags;
  words: string[];
  /** What follows `--`. */
  raw?: string;
}

/** `--har` without a file means stdout. */
const withHarTarget = (args: string[]): string[] =>
  args.map((arg, i) => (arg === '--har' && /^-./.test(args[i + 1] ?? '--') ? '--har=-' : arg));

export function readCommandLine(args: string[]): CommandLine {
  const split = args.indexOf('--');
  try {
    const {values, positionals} = parseArgs({
      args: withHarTarget(split < 0 ? args : args.slice(0, split)),
      options: OPTIONS,
      allowPositionals: true,
    });
    return {
      flags: values as Flags,
      words: positionals,
      raw: split < 0 ? undefined : args.slice(split + 1).join(' '),
    };
  } catch (error) {
    throw new Failure(`${asError(error).message.split(/\.\s/, 1)[0]}; see req --help`);
  }
}

export function helpText(): string {
  const lines = Object.entries(OPTIONS).map(([name, option]) => {
    const long = name.length > 1 ? `--${name}${'value' in option ? ` ${option.value}` : ''}` : '';
    return `  ${[option.short && `-${option.short}`, long].filter(Boolean).join(', ').padEnd(25)}${option.help}`;
  });
  return `Usage: req [options] [METHOD] URL [param...] [-- raw body]
       req profile add NAME URL [param...] | edit NAME [--host URL] [param...] | rm NAME | ls
       req profile payload PROFILE NAME [key=value...]

URL:    https://host/path, //host, s//host, /path, :3000/path, PROFILE/path, har:FILE[#entry]
Params: key=value, key==text, a.b=1, list[]=1, key=@file, ?query=value, Header:value, @file, +payload

Options:
${lines.join('\n')}
`;
}

export function familyOf(flags: Flags): number | undefined {
  if (flags[4] && flags[6]) throw new Failure('-4 and -6 exclude each other');
  return flags[4] ? 4 : (flags[6] && 6) || undefined;
}
