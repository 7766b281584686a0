import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {exitLike, runChild} from '../child';
import {CliError, NOT_FOUND} from '../errors';
import type {ProxyFlags} from '../flags';
import {createProxy, listen, withCertificate} from '../open-proxy';
import {printSummary} from '../summary';

export interface BrowserFlags extends ProxyFlags {
  browser?: string;
}

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'chrome.exe'];
const PLACES = [
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  String.raw`C:\Program Files\Google\Chrome\Application\chrome.exe`,
];

function findBrowser(): string {
  const onPath = (process.env.PATH ?? '')
    .split(path.delimiter)
    .flatMap(folder => NAMES.map(name => path.join(folder, name)));
  const found = [...onPath, ...PLACES].find(file => fs.existsSync(file));
  if (!found)
    throw new CliError('found neither Chromium nor Chrome; name the program with --browser', NOT_FOUND);
  return found;
}

/** `args` are URLs, or flags for the browser. The profile goes when the browser closes. */
export async function browser(
  args: string[],
  {browser: program = findBrowser(), ...flags}: BrowserFlags,
): Promise<void> {
  const proxy = await listen(await createProxy(flags));
  const profile = fs.mkdtempSync(path.join(os.tmpdir(), 'hcp-browser-'));
  let ending;
  try {
    const own = [
      `--user-data-dir=${profile}`,
      `--proxy-server=${proxy.url}`,
      `--ignore-certificate-errors-spki-list=${withCertificate(() => proxy.ca.spki)}`,
      ...(withCertificate(() => proxy.env.NO_PROXY) === '' ? ['--proxy-bypass-list=<-loopback>'] : []),
      // Else the browser's own traffic ends up among the snapshots.
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--disable-features=NetworkTimeServiceQuerying',
      '--component-updater=url-source=about:blank',
      // Nothing turns its account check off, but it refuses to use port 1.
      '--gaia-url=https://sign-in.invalid:1/',
      '--no-first-run',
      '--no-default-browser-check',
      // Chromium does not start as root otherwise.
      ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    ];
    ending = await runChild(program, [...own, ...(args.length > 0 ? args : ['about:blank'])], process.env);
  } finally {
    await proxy.stop();
    fs.rmSync(profile, {recursive: true, force: true, maxRetries: 5});
  }
  printSummary(proxy.report());
  exitLike(ending);
}
