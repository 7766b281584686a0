import {createProxy, withCertificate} from '../open-proxy';

export interface CaFlags {
  pem?: boolean;
  spki?: boolean;
  config?: string;
}

export async function ca({pem, spki, config}: CaFlags): Promise<void> {
  const proxy = await createProxy({config});
  const authority = withCertificate(() => proxy.ca);
  if (pem) console.log(authority.cert.trimEnd());
  else console.log(spki ? authority.spki : authority.path);
}
