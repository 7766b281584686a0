import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {discardLeaves} from '../../certificates/leaf-cache';
import {stateFolder} from '../../certificates/state-folder';
import {discardCa} from '../../certificates/store';
import {quoted} from '../../support/shell-word';
import {CliError, FAILURE, messageOf} from '../errors';
import {createProxy, openFolder, withCertificate} from '../open-proxy';
import {tell} from '../output';

export interface CaFlags {
  pem?: boolean;
  spki?: boolean;
  trust?: boolean;
  export?: string;
  regenerate?: boolean;
  config?: string;
}

/**
 * The folder of Chromium's certificate database on Linux. Every version reads the one in `~/.pki` if it
 * is there, so making that one beside a recent version's own would hide the user's other certificates.
 */
function nssFolder(): string {
  const classic = path.join(os.homedir(), '.pki/nssdb');
  const recent = path.join(process.env.XDG_DATA_HOME || path.join(os.homedir(), '.local/share'), 'pki/nssdb');
  return !fs.existsSync(classic) && fs.existsSync(recent) ? recent : classic;
}

/**
 * The steps must also work after `--regenerate`. Without `--fresh`, Debian keeps the old CA's hash links;
 * and certutil refuses a second CA under one name, hence its `-D`.
 */
function trustSteps(certificate: string): string {
  const [file, nss] = [quoted(certificate), quoted(nssFolder())];
  return `Most clients need no trust store: hcp run and hcp browser set them up. Whoever has this CA's key can
pose as any site to a system that trusts it. To trust it all the same:

Debian, Ubuntu   sudo cp ${file} /usr/local/share/ca-certificates/hcp.crt && sudo update-ca-certificates --fresh
Fedora, Arch     sudo trust anchor ${file}
Chromium, Linux  db=${nss}; mkdir -p "$db"
                 certutil -d "sql:$db" -D -n hcp 2>/dev/null || true
                 certutil -d "sql:$db" -A -t C,, -n hcp -i ${file}
macOS            security add-trusted-cert -r trustRoot -k ~/Library/Keychains/login.keychain-db ${file}
Windows          certutil -user -addstore Root "${certificate}"
Firefox          Settings, Privacy & Security, View Certificates, Authorities, Import
iOS, Android     hcp ca --export hcp.crt, then install that file on the device`;
}

export async function ca({pem, spki, trust, export: copy, regenerate, config}: CaFlags): Promise<void> {
  if (regenerate) {
    const {settings} = await openFolder({config});
    if (settings.ca) throw new CliError('the config file gives its own "ca", which hcp does not replace');
    const folder = path.resolve(settings.caPath ?? stateFolder());
    withCertificate(() => {
      discardCa(folder);
      discardLeaves(folder);
    });
  }
  const proxy = await createProxy({config});
  const authority = withCertificate(() => proxy.ca);
  if (regenerate) tell('made a new CA; clients that trusted the old one must trust this one');
  if (copy) {
    try {
      return fs.writeFileSync(copy, authority.cert);
    } catch (error) {
      throw new CliError(`cannot write ${copy}: ${messageOf(error)}`, FAILURE);
    }
  }
  if (trust) console.log(trustSteps(authority.path));
  else if (pem) console.log(authority.cert.trimEnd());
  else console.log(spki ? authority.spki : authority.path);
}
