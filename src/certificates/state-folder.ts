import {homedir} from 'node:os';
import {isAbsolute, join} from 'node:path';

/** The per-user folder for what outlives a project, such as the generated CA. It may not exist yet. */
export function stateFolder(): string {
  return join(absoluteFromEnv('XDG_STATE_HOME') ?? systemStateFolder(), 'http-caching-proxy');
}

function systemStateFolder(): string {
  switch (process.platform) {
    case 'win32':
      return absoluteFromEnv('LOCALAPPDATA') ?? join(homedir(), 'AppData', 'Local');
    case 'darwin':
      return join(homedir(), 'Library', 'Application Support');
    default:
      return join(homedir(), '.local', 'state');
  }
}

/** A relative value is ignored, as XDG asks: it would put a private key in whichever project is current. */
function absoluteFromEnv(name: string): string | undefined {
  const value = process.env[name];
  return value && isAbsolute(value) ? value : undefined;
}
