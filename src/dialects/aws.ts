import {byAction, type Call, type Dialect} from './dialect';

/** Of the query protocol, which takes GET as well as POST. */
const actionIn = (pairs: string): string | undefined =>
  /(^|&)Version=\d{4}-/.test(pairs) ? /(?:^|&)Action=(\w+)/.exec(pairs)?.[1] : undefined;

const actionOf = ({headers, path, query, body}: Call): string | undefined =>
  headers.get('x-amz-target') ??
  (headers.has('smithy-protocol') ? path : (actionIn(query) ?? actionIn(body)));

export const aws: Dialect = {
  ...byAction(actionOf),
  operationHeaders: /^x-amz-(target|invocation-type)$|^smithy-protocol$/,
};
