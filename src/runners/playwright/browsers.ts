import {once} from 'node:events';
import net from 'node:net';
import type {Browser, BrowserContextOptions, LaunchOptions, PlaywrightWorkerArgs} from '@playwright/test';
import type {RequestSummary} from '../../message/request';
import type {HttpCachingProxy} from '../../proxy';
import type {Rule} from '../../rules/rule';
import {patch, type Undo} from '../../support/patch';
import {appPorts} from './web-server';

/** No page can send the first kind. Whether the icon is asked for before a test ends is a matter of chance. */
const isBrowsersOwn = ({headers, path}: RequestSummary): boolean =>
  (headers.get('sec-fetch-site') === 'none' && headers.get('sec-fetch-mode') === 'no-cors') ||
  (path === '/favicon.ico' && (headers.get('accept') ?? '').startsWith('image/'));

export const browsersOwnRequests: Rule = {
  name: "the browser's own requests",
  match: isBrowsersOwn,
  request: () => ({status: 404}),
};

function settingsOf({env}: HttpCachingProxy): BrowserContextOptions['proxy'] {
  const {origin: server, username, password} = new URL(env.HTTP_PROXY);
  // The proxy marks the requests to a `proxied` app, so those must come by it.
  const bypass = appPorts.length > 0 ? '' : env.NO_PROXY;
  return {server, ...(bypass && {bypass}), ...(username && {username, password})};
}

/** Sends every context through the proxy. What a browser asks for outside any context is its own, and goes nowhere. */
export async function routeBrowsers(
  playwright: PlaywrightWorkerArgs['playwright'],
  defaults: LaunchOptions,
  proxy: HttpCachingProxy,
): Promise<Undo> {
  const settings = settingsOf(proxy);
  Object.assign(proxy, settings);
  const deadEnd = net.createServer(socket => socket.destroy());
  await once(deadEnd.listen(0, '127.0.0.1'), 'listening');
  const nowhere = {server: `http://127.0.0.1:${(deadEnd.address() as net.AddressInfo).port}`};

  // Not through the fixture `launchOptions`, which a `test.use()` would replace.
  const undos = [playwright.chromium, playwright.firefox, playwright.webkit].map(type =>
    patch(type, 'launch', async (launch, [given]) => {
      const isChromium = type === playwright.chromium;
      const options = given as LaunchOptions | undefined;
      const trust = isChromium ? [`--ignore-certificate-errors-spki-list=${proxy.ca.spki}`] : [];
      const args = [...(options?.args ?? defaults.args ?? []), ...trust];
      const browser = (await launch({...options, args, proxy: nowhere})) as Browser;
      const own = {proxy: settings, ...(!isChromium && {ignoreHTTPSErrors: true})};
      patch(browser, 'newContext', (open, [context]) => open({...own, ...(context as object)}));
      return browser;
    }),
  );
  return () => {
    for (const undo of undos) undo();
    deadEnd.close();
  };
}
