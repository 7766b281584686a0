import {Bindings} from '../matching/generated/bindings';
import {monotonicNow} from '../support/clock';
import {legalName, shortHash} from '../support/file-names';
import {Timeline} from '../timeline/timeline';

/** A sub-folder of snapshots, with the state that starts afresh in it. */
export class Scope {
  /** Relative to the snapshot folder; empty for the top. */
  readonly folder: string;
  readonly timeline: Timeline;
  readonly bindings = new Bindings();
  /** Asked as the scope is left. A test runner can tell. */
  hasFailed = (): boolean => false;

  /** A runner has opened it, for a test that may share a login with others. */
  isTest = false;
  /** What the attempt before has just recorded would only fail in the same way. */
  isRetry = false;

  /** A named scope is given the top one. `fit` is its name without any secret. */
  constructor(
    readonly name = '',
    top?: Scope,
    now = monotonicNow,
    fit = name,
  ) {
    this.timeline = new Timeline(now, top?.timeline);
    const steps = fit === '' ? [] : fit.split('/');
    // A test's title may have any number of slashes, but a path has only so much room.
    const isPath = steps.length <= 3 && fit.length <= 80 && !steps.includes('');
    this.folder = (isPath ? steps : [fit]).map(folderName).join('/');
  }
}

/** A name that is not legal everywhere as it stands gets a hash, so that no two share a folder. */
function folderName(name: string): string {
  // Windows takes "nul .txt" for a device too.
  const [stem] = name.split(/ *\./, 1);
  if (/^[a-z\d_][a-z\d_. -]{0,59}(?<![. ])$/.test(name) && legalName(stem) === stem) return name;
  const slug = (name.toLowerCase().match(/[a-z\d]+/g) ?? ['scope']).join('-').slice(0, 50);
  return `${slug.replace(/-$/, '')}-${shortHash(name, 8)}`;
}
