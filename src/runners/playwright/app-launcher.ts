// Playwright starts this in the place of a `proxied` app.
import {spawn} from 'node:child_process';
import {once} from 'node:events';
import path from 'node:path';
import {FAILURE} from '../../cli/errors';
import {requireOption} from '../../intercept/environment';
import {Harness} from '../harness';
import {startRelay} from './relay';
import {shares} from './run-folder';

async function launch(): Promise<void> {
  const {HCP_APP, ...ownEnv} = process.env;
  const {command, project} = JSON.parse(HCP_APP!) as {command: string; project: string};
  shares.put(`${process.pid}`, {});
  // For what the app asks outside any test, as while it starts.
  const harness = new Harness(project, {port: 0});
  await harness.proxy.start();
  harness.file();
  const {env} = await startRelay(harness);
  const NODE_OPTIONS = `${env.NODE_OPTIONS} ${requireOption(path.join(__dirname, 'pass-scope-on.js'))}`;
  const app = spawn(command, {shell: true, stdio: 'inherit', env: {...ownEnv, ...env, NODE_OPTIONS}});
  const code = await Promise.race([
    once(app, 'exit').then(([exitCode]) => (exitCode as number | null) ?? FAILURE),
    // Playwright sends these to the app as well.
    new Promise<number>(resolve => ['SIGTERM', 'SIGINT'].forEach(name => process.on(name, () => resolve(0)))),
  ]);
  const stray = await harness.stop();
  shares.put(`${process.pid}`, {...harness.usage, stray: stray?.message});
  process.exit(code);
}

void launch();
