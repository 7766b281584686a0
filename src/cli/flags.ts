import {type Command, InvalidArgumentError, Option} from 'commander';
import type {ProxyOptions} from '../options';
import {DEFAULT_DIR} from './config';
import type {RuleFlags} from './rule-flags';

/** Values are checked by the proxy, so that flags, the config file and code follow one set of rules. */
export interface ProxyFlags
  extends
    Pick<
      ProxyOptions,
      'mode' | 'ttl' | 'port' | 'host' | 'target' | 'loopback' | 'allowRemote' | 'inspector'
    >,
    RuleFlags {
  auth?: string;
  loopbackHost?: string[];
  sequence?: boolean | string[];
  dir?: string;
  config?: string;
  secret?: string[];
  ignore?: string[];
}

export type FolderFlags = Pick<ProxyFlags, 'dir' | 'config' | 'secret' | 'ttl' | 'ignore'>;

const isWholeNumber = (text: string) => /^\d+$/.test(text);

function parsePort(text: string): number {
  if (!isWholeNumber(text)) throw new InvalidArgumentError('Use a number from 0 to 65535.');
  return Number(text);
}

/** An unset shell variable, as in `--dir "$DIR"`, must not pass for the current folder. */
function parsePath(text: string): string {
  if (text === '') throw new InvalidArgumentError('Give a path.');
  return text;
}

export const collect = (value: string, earlier: string[] = []) => [...earlier, value];

/** The pattern is optional, so in `hcp run --sequence npm test` the command would pass for one. */
function parseSequence(pattern: string, earlier: unknown): string[] {
  if (!/^[^.].*[/*]|^[/*]/.test(pattern))
    throw new InvalidArgumentError(
      "Give a pattern with / or *, such as '/jobs/*', or put -- before the command.",
    );
  return collect(pattern, Array.isArray(earlier) ? (earlier as string[]) : []);
}

const parseTtl = (text: string) => (isWholeNumber(text) ? Number(text) : text);

export const configFlag = () =>
  new Option('--config <file>', 'options file (default: hcp.config.{js,mjs,cjs,json})').argParser(parsePath);

export function parseCount(text: string): number {
  if (!isWholeNumber(text) || Number(text) < 1 || Number(text) > 1000)
    throw new InvalidArgumentError('Use a number from 1 to 1000.');
  return Number(text);
}

export const ignoreFlag = () =>
  new Option('--ignore <path>', 'a JSON path or header whose changes are no drift (repeatable)').argParser(
    collect,
  );

export const failOnFlag = () =>
  new Option('--fail-on <kind>', 'exit with 1 on this kind of drift, or a graver one').choices([
    'breaking',
    'additive',
    'value',
    'never',
  ]);

/** No flag has a commander default: it would hide the value in the config file. */
export function addFolderFlags(command: Command): Command {
  return command
    .option('--dir <folder>', `where the snapshots live (default: ${DEFAULT_DIR})`, parsePath)
    .option('--ttl <age>', 'how long a snapshot stays fresh: 500ms, 7d, Infinity (default: 1d)', parseTtl)
    .option('--secret <ENV_NAME>', "keep this variable's value out of snapshots (repeatable)", collect)
    .addOption(configFlag());
}

export function addProxyFlags(command: Command): Command {
  return addFolderFlags(command)
    .option('--mode <mode>', 'auto (default), replay, record, verify or passthrough')
    .option('--port <number>', 'port to listen on (default: any free one)', parsePort)
    .option('--host <address>', 'address to listen on (default: 127.0.0.1)')
    .option('--target <origin>', 'also act as a reverse proxy for this origin')
    .option('--loopback', 'send traffic for localhost through the proxy too')
    .option('--loopback-host <host:port>', 'the same for this address alone (repeatable)', collect)
    .option('--no-loopback', 'leave traffic for localhost alone (default)')
    .option(
      '--sequence [pattern]',
      'record every repeat in the top folder too: of all requests, or of these (repeatable)',
      parseSequence,
    )
    .option('--no-sequence', 'answer repeats from the cache, whatever was written elsewhere')
    .option('--auth <user:password>', 'ask clients for these')
    .option('--allow-remote', 'listen beyond loopback without --auth')
    .option('--rule <file>', 'rules from a file, folder, package or pinned URL (repeatable)', collect)
    .option('--block <pattern>', 'answer these requests with 450 (repeatable)', collect)
    .option('--passthrough <pattern>', 'forward these requests, and never record them (repeatable)', collect)
    .option('--cors', 'let any page read the responses')
    .option('--strip-cache', 'keep clients from caching')
    .option('--delay <time>', 'hold each response back: 200ms, 2s')
    .option('--throttle <rate>', 'limit responses to so many bytes a second: 50k, 2m')
    .addOption(ignoreFlag());
}
