/** An entry that has answered in this run, or that the backend's answer is in. It keeps no body alive. */
export interface Met {
  file: string;
  ref: string;
  isWrite: boolean;
  isLive: boolean;
  /** Which visit to a scope it was in. */
  serial: number;
}

/** What the run has met in all of its scopes. */
export class MetLog {
  hasReplays = false;
  /** In order. Whoever reads them takes them out. */
  readonly unread: Met[] = [];

  add(met: Met): void {
    this.hasReplays ||= !met.isLive;
    this.unread.push(met);
  }
}
