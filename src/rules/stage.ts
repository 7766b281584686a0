import type {ProxyResponse} from '../message/response';
import type {Transit} from '../pipeline/exchange';
import type {Stage} from '../pipeline/pipeline';
import {lazyModule} from '../support/lazy';
import type {Upstream} from '../upstream/upstream';
import type {RuleSet} from './rule-set';
import type * as RunnerModule from './runner';

const runner = lazyModule<typeof RunnerModule>(`${__dirname}/runner`);

/** Puts the rules around the snapshots. Without rules it costs nothing. */
export class RuleStage implements Stage {
  constructor(
    private readonly rules: RuleSet,
    private readonly snapshots: Stage,
    private readonly upstream: Upstream,
    private readonly maxBodySize: number,
  ) {}

  answer(transit: Transit): ProxyResponse | Promise<ProxyResponse> {
    const {active} = this.rules;
    if (active.length === 0) return this.snapshots.answer(transit);
    const {RuleRun} = runner();
    return new RuleRun(transit, this.snapshots, this.upstream, this.maxBodySize).answer(active);
  }
}
