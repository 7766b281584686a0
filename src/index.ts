export {HttpCachingProxy} from './proxy';
export {OptionError} from './options';
export type {CaInfo} from './certificates/authority';
export type {Exchange} from './exchange';
export type {HeaderList} from './message/headers';
export type {RequestSummary} from './message/request';
export type {Duration, Mode, ProxyOptions, UpstreamOptions} from './options';
export type {Miss, Outcome, Report} from './report';
export type {Matcher} from './rules/matcher';
