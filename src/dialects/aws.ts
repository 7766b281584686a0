import {type Dialect, effectOfAction} from './dialect';

/** Of the query protocol, which takes GET as well as POST. */
const actionIn = (pairs: string): string | undefined =>
  /(^|&)Version=\d{4}-/.test(pairs) ? /(?:^|&)Action=(\w+)/.exec(pairs)?.[1] : undefined;

export const aws: Dialect = {
  effectOf({headers, path, query, body}) {
    const action =
      headers.get('x-amz-target') ??
      (headers.has('smithy-protocol') ? path : (actionIn(query) ?? actionIn(body)));
    return action === undefined ? undefined : effectOfAction(action);
  },
  operationHeaders: /^x-amz-(target|invocation-type)$|^smithy-protocol$/,
};
