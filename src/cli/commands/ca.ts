import fs from 'node:fs';
import path from 'node:path';
import {discardCa} from '../../certificates/store';
import {stateFolder} from '../../certificates/state-folder';
import {CliError, FAILURE, messageOf} from '../errors';
import {createProxy, openLibrary, withCertificate} from '../open-proxy';
import {tell} from '../output';

export interface CaFlags {
  pem?: boolean;
  spki?: boolean;
  trust?: boolean;
  export?: string;
  regenerate?: boolean;
  config?: string;
}

const trustSteps = (
  file: string,
): string => `Most clients need no trust store: hcp run and hcp browser set them up. Whoever has this CA's key can
pose as any site to a system that trusts it. To trust it all the same:

Debian, Ubuntu   sudo cp "${file}" /usr/local/share/ca-certificates/hcp.crt && sudo update-ca-certificates
Fedora, Arch     sudo trust anchor "${file}"
Chromium, Linux  certutil -d sql:$HOME/.pki/nssdb -A -t C,, -n hcp -i "${file}"
macOS            security add-trusted-cert -r trustRoot -k ~/Library/Keychains/login.keychain-db "${file}"
Windows          certutil -user -addstore Root "${file}"
Firefox          Settings, Privacy & Security, View Certificates, Authorities, Import
iOS, Android     hcp ca --export hcp.crt, then install that file on the device`;

export async function ca({pem, spki, trust, export: copy, regenerate, config}: CaFlags): Promise<void> {
  if (regenerate) {
    const {settings} = await openLibrary({config});
    if (settings.ca) throw new CliError('the config file gives its own "ca", which hcp does not replace');
    withCertificate(() => discardCa(path.resolve(settings.caPath ?? stateFolder())));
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
