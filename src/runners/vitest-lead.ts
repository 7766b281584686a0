import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {gatherReports} from './lead-process';

/** What is used of Vitest's `TestProject`. */
export interface Project {
  config: {setupFiles: string[]};
  vitest: {projects: Project[]; config: {watch: boolean}};
  isRootProject(): boolean;
}

/** In Vitest's main process: gives the workers `entry`, a file URL, to set up with. Returns the teardown. */
export function leadRun(project: Project, entry: string): () => void {
  // Vitest would evaluate a file that is added this late only once in each worker, if that lay in node_modules.
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'hcp-vitest-')));
  const file = path.join(folder, 'set-up.mjs');
  fs.writeFileSync(file, `import {setup} from ${JSON.stringify(entry)};\nawait setup();\n`);
  for (const {config} of project.isRootProject() ? project.vitest.projects : [project])
    config.setupFiles.unshift(file.replaceAll(path.sep, '/'));
  const printSummary = project.vitest.config.watch ? undefined : gatherReports();
  return () => {
    fs.rmSync(folder, {recursive: true, force: true});
    printSummary?.();
  };
}
