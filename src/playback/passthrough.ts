import type {Transit} from '../pipeline/exchange';
import type {Stage} from '../pipeline/pipeline';
import type {Redactor} from '../redaction';
import {MissError} from '../support/errors';
import type {Upstream} from '../upstream/upstream';
import type {ModeRules} from './modes';
import type {Answer} from './protocol';

/** Forwards what no snapshot is for: everything in `passthrough` mode, and upgrades to other protocols than WebSocket. */
export class Passthrough implements Stage {
  constructor(
    private readonly snapshots: Stage,
    private readonly upstream: Upstream,
    private readonly redactor: Redactor,
    private readonly mode: ModeRules,
  ) {}

  answer(transit: Transit): Answer {
    const {request} = transit;
    const isRecordable = request.upgrade === undefined || request.upgrade === 'websocket';
    if (isRecordable && this.mode.usesSnapshots) return this.snapshots.answer(transit);
    if (!this.mode.canAsk) {
      const fix = 'Only WebSocket upgrades are recorded; in other modes this one is tunnelled.';
      const message = `No snapshot for ${this.redactor.label(request)}, which asks to switch protocols.\n${fix}`;
      throw new MissError(message, {differences: [], fix});
    }
    transit.outcome = 'forwarded';
    return this.upstream.send(request, transit.client.left);
  }
}
