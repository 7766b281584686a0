import {printSummary} from '../cli/summary';
import {collectReports, newReportsFolder, REPORTS_VARIABLE} from '../pipeline/shared-reports';

/** For a runner's main process, before it starts workers. Gives what prints their one summary, unless an outer process will. */
export function gatherReports(hasRunTests = (): boolean => true): () => void {
  if (process.env[REPORTS_VARIABLE]) return () => {};
  const folder = (process.env[REPORTS_VARIABLE] = newReportsFolder());
  return () => {
    delete process.env[REPORTS_VARIABLE];
    const report = collectReports(folder);
    if (hasRunTests()) printSummary(report);
  };
}
