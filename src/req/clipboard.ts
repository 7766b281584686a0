import {spawnSync} from 'node:child_process';
import {EXIT, Failure} from './failure';

const UTF8 = '[Console]::InputEncoding = [Console]::OutputEncoding = [Text.UTF8Encoding]::new();';
const TOOLS: Record<string, {read: string[]; write: string[]}[]> = {
  darwin: [{read: ['pbpaste'], write: ['pbcopy']}],
  win32: [
    {
      read: ['powershell', '-NoProfile', '-Command', `${UTF8} [Console]::Write((Get-Clipboard -Raw))`],
      write: ['powershell', '-NoProfile', '-Command', `${UTF8} Set-Clipboard ([Console]::In.ReadToEnd())`],
    },
  ],
  other: [
    {read: ['wl-paste', '--no-newline'], write: ['wl-copy']},
    {read: ['xclip', '-selection', 'clipboard', '-o'], write: ['xclip', '-selection', 'clipboard']},
    {read: ['xsel', '--clipboard', '--output'], write: ['xsel', '--clipboard', '--input']},
  ],
};

/** Reads the clipboard, or with `input` writes it. */
export function clipboard(input?: Buffer): Buffer {
  const tools = TOOLS[process.platform] ?? TOOLS.other;
  for (const [command, ...args] of tools.map(tool => (input ? tool.write : tool.read))) {
    // A tool that stays to own the selection would hold an output pipe open.
    const result = spawnSync(command, args, {
      input,
      stdio: input ? ['pipe', 'ignore', 'ignore'] : 'pipe',
      maxBuffer: Infinity,
    });
    if (result.status === 0) return result.stdout;
  }
  throw new Failure(
    `cannot use the clipboard: it needs a desktop session and ${tools.map(tool => tool.read[0]).join(' or ')}`,
    EXIT.input,
  );
}
