import {quoted} from '../support/shell-word';

/** A line that sets an environment variable: for PowerShell on Windows, for a POSIX shell elsewhere. */
export function assignment(name: string, value: string, platform = process.platform): string {
  // PowerShell also ends a string at a typographic quote.
  if (platform === 'win32') return `$env:${name} = '${value.replace(/['\u2018-\u201b]/g, '$&$&')}'`;
  return `export ${name}=${quoted(value)}`;
}
