import path from 'node:path';
import type {PlaywrightTestConfig} from '@playwright/test';
import {splitUrl} from '../../message/url';

type WebServer = Exclude<NonNullable<PlaywrightTestConfig['webServer']>, unknown[]>;

/** One for each `proxied` app. Every worker loads the config, so it knows them too. */
export const appPorts: (number | undefined)[] = [];

/** For `webServer` in Playwright's config: the app's own requests are recorded and replayed with the test that causes them. */
export function proxied(webServer: WebServer): WebServer {
  const {command, url, port, env} = webServer;
  appPorts.push(url ? splitUrl(url).origin.port : port);
  return {
    // Else the launcher is killed before it has finished its snapshots.
    gracefulShutdown: {signal: 'SIGTERM', timeout: 5000},
    ...webServer,
    command: `"${process.execPath}" "${path.join(__dirname, 'app-launcher.js')}"`,
    env: {...env, HCP_APP: JSON.stringify({command, project: process.cwd()})},
    // One that is running already would reach the live backends.
    reuseExistingServer: false,
  };
}
