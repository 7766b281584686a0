import fs from 'node:fs';
import path from 'node:path';
import type {Entry} from '../har/entry';
import {readForeignEntry} from '../har/foreign';
import type {Har} from '../har/format';
import {fromHarEntry, parseHar} from '../har/read';
import {codeOf} from '../support/errors';
import {CliError, FAILURE, messageOf} from './errors';
import {tell} from './output';

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'it may not be read',
};

export function readHarFile(file: string): Har {
  try {
    return parseHar(fs.readFileSync(file));
  } catch (error) {
    throw new CliError(`${file}: ${CAUSES[codeOf(error) ?? ''] ?? messageOf(error)}`, FAILURE);
  }
}

/** The entries of a snapshot, or those that can be read of another tool's file. */
export function readEntries(file: string): Entry[] {
  const {log} = readHarFile(file);
  return log.entries.flatMap((entry, index) => {
    try {
      return [log._formatVersion ? fromHarEntry(entry) : readForeignEntry(entry, path.dirname(file))];
    } catch (error) {
      if (log._formatVersion) throw new CliError(`${file}: ${messageOf(error)}`, FAILURE);
      tell(`${file}: left out entry ${index}: ${messageOf(error)}`);
      return [];
    }
  });
}
