import {spawnSync} from 'node:child_process';
import {createDecipheriv, pbkdf2Sync} from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {now} from '../support/clock';
import {asError} from '../support/errors';
import {lazy, lazyModule} from '../support/lazy';
import {EXIT, Failure, notice} from './failure';

const sqlite = lazyModule<{Database: new (file: string) => {all(sql: string): unknown[]; close(): void}}>(
  'node-sqlite3-wasm',
);

interface Row {
  host_key: string;
  name: string;
  value: string;
  encrypted_value: Uint8Array;
  path: string;
  is_secure: number;
}

/** Chrome counts microseconds from 1601. */
const EPOCH_OFFSET_MS = 11_644_473_600_000;

function userDataFolders(): string[] {
  if (process.env.REQ_CHROME_DIR) return [process.env.REQ_CHROME_DIR];
  const under = (base: string, names: string[]): string[] => names.map(name => path.join(base, name));
  if (process.platform === 'darwin')
    return under(path.join(os.homedir(), 'Library/Application Support'), ['Google/Chrome', 'Chromium']);
  if (process.platform === 'win32')
    return under(process.env.LOCALAPPDATA ?? '', ['Google/Chrome/User Data', 'Chromium/User Data']);
  return under(process.env.XDG_CONFIG_HOME || path.join(os.homedir(), '.config'), [
    'google-chrome',
    'chromium',
  ]);
}

/** From a copy, as a running browser locks the file. */
function readRows(file: string): {rows: Row[]; version: number} {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'req-'));
  try {
    const {Database} = sqlite();
    fs.copyFileSync(file, path.join(folder, 'Cookies'));
    const database = new Database(path.join(folder, 'Cookies'));
    const live = `has_expires = 0 OR expires_utc / 1000 > ${now() + EPOCH_OFFSET_MS}`;
    const rows = database.all(
      `SELECT host_key, name, value, encrypted_value, path, is_secure FROM cookies WHERE ${live} ORDER BY length(path) DESC, creation_utc`,
    ) as Row[];
    const [{value}] = database.all("SELECT value FROM meta WHERE key = 'version'") as {value: string}[];
    database.close();
    return {rows, version: Number(value)};
  } catch (error) {
    throw new Failure(
      `cannot read ${file}, which takes the optional package node-sqlite3-wasm: ${asError(error).message.split('\n')[0]}`,
      EXIT.input,
    );
  } finally {
    fs.rmSync(folder, {recursive: true, force: true});
  }
}

const outputOf = (command: string, ...args: string[]): string =>
  spawnSync(command, args, {encoding: 'utf8'}).stdout.trim();

function decrypter(folder: string): (encrypted: Buffer) => Buffer {
  const browser = /chromium/i.test(folder) ? 'Chromium' : 'Chrome';
  const systemKey = lazy((): Buffer => {
    if (process.platform === 'darwin')
      return pbkdf2Sync(
        outputOf('security', 'find-generic-password', '-ws', `${browser} Safe Storage`),
        'saltysalt',
        1003,
        16,
        'sha1',
      );
    if (process.platform !== 'win32')
      return pbkdf2Sync(
        outputOf('secret-tool', 'lookup', 'application', browser.toLowerCase()),
        'saltysalt',
        1,
        16,
        'sha1',
      );
    const state = JSON.parse(fs.readFileSync(path.join(folder, 'Local State'), 'utf8')) as {
      os_crypt: {encrypted_key: string};
    };
    const wrapped = Buffer.from(state.os_crypt.encrypted_key, 'base64')
      .subarray('DPAPI'.length)
      .toString('base64');
    const unwrap = `[Security.Cryptography.ProtectedData]::Unprotect([Convert]::FromBase64String('${wrapped}'), $null, 'CurrentUser')`;
    return Buffer.from(
      outputOf(
        'powershell',
        '-NoProfile',
        '-Command',
        `Add-Type -AssemblyName System.Security; [Convert]::ToBase64String(${unwrap})`,
      ),
      'base64',
    );
  });
  return encrypted => {
    const data = encrypted.subarray('v10'.length);
    if (process.platform === 'win32') {
      const cipher = createDecipheriv('aes-256-gcm', systemKey(), data.subarray(0, 12)).setAuthTag(
        data.subarray(-16),
      );
      return Buffer.concat([cipher.update(data.subarray(12, -16)), cipher.final()]);
    }
    const hasNoKeyring = process.platform !== 'darwin' && encrypted.toString('latin1', 0, 3) === 'v10';
    const cipher = createDecipheriv(
      'aes-128-cbc',
      hasNoKeyring ? pbkdf2Sync('peanuts', 'saltysalt', 1, 16, 'sha1') : systemKey(),
      Buffer.alloc(16, ' '),
    );
    return Buffer.concat([cipher.update(data), cipher.final()]);
  };
}

/** The Cookie header that the browser's default profile would send to `url`. */
export function chromeCookies(url: string): string {
  const places = userDataFolders().flatMap(folder =>
    ['Default/Network/Cookies', 'Default/Cookies'].map(name => ({folder, file: path.join(folder, name)})),
  );
  const place = places.find(({file}) => fs.existsSync(file));
  if (!place)
    throw new Failure(
      `no Chrome or Chromium profile in ${userDataFolders().join(' or ')}; set REQ_CHROME_DIR to its user data folder`,
      EXIT.input,
    );
  const {hostname, pathname, protocol} = new URL(url);
  const {rows, version} = readRows(place.file);
  const decrypt = decrypter(place.folder);
  const applies = (row: Row): boolean =>
    (row.host_key.startsWith('.') ? `.${hostname}`.endsWith(row.host_key) : hostname === row.host_key) &&
    `${pathname}/`.startsWith(row.path.replace(/\/?$/, '/')) &&
    (!row.is_secure || protocol === 'https:');
  const pairs = rows.filter(applies).flatMap(({name, value, encrypted_value: encrypted}) => {
    try {
      // From version 24, a hash of the host comes before the value.
      return [
        `${name}=${encrypted.length > 0 ? decrypt(Buffer.from(encrypted)).toString('latin1', version >= 24 ? 32 : 0) : value}`,
      ];
    } catch {
      notice(`left out the cookie ${name}, as the browser's key for it is out of reach`);
      return [];
    }
  });
  return pairs.join('; ');
}
