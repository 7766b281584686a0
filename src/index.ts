import './support/network-modules';

export {HttpCachingProxy} from './proxy';
// oxlint-disable-next-line no-restricted-imports -- a released export; nothing here calls it
export {scopePerTest} from './runners/mocha';
export {OptionError} from './support/option-checks';
export type {CaInfo} from './certificates/authority';
export type {Exchange} from './pipeline/exchange';
export type {HeaderList} from './message/headers';
export type {RequestSummary} from './message/request';
export type {ProxyOptions} from './options';
export type {Mode} from './playback/modes';
export type {Duration} from './support/units';
export type {UpstreamOptions} from './upstream/options';
export type {Miss, Outcome, Report} from './pipeline/report';
export type {Matcher} from './rules/matcher';
export type {MatchOptions, NormalizedRequest} from './matching/request-shape';
export type {RedactOptions} from './redaction';
export type {Drift, DriftKind} from './matching/drift/finding';
export type {ConnectChoice, Connection, Rule} from './rules/rule';
export type {BodyInit, HeadersInit, RuleAnswer} from './rules/rule-answer';
export type {Watcher} from './rules/rule-message';
export type {RuleRequest} from './rules/rule-request';
export type {RuleResponse} from './rules/rule-response';
export * as rules from './rules/built-in';
export type {FaultOptions} from './rules/built-in/faults';
export type {Auth} from './listeners/guard';
export type {OpenConnection} from './listeners/listener';
export {generateCa, loadOrCreateCa} from './certificates/helpers';
