import {type Dialect, effectOfAction} from './dialect';

/** With gRPC-Web, Connect and Twirp, which also name the method in the path. */
export const grpc: Dialect = {
  effectOf({method, path, headers}) {
    const isRpc =
      /^application\/(grpc|connect\+)/i.test(headers.get('content-type') ?? '') ||
      headers.has('connect-protocol-version') ||
      path.startsWith('/twirp/');
    return method === 'POST' && isRpc ? effectOfAction(path) : undefined;
  },
  operationHeaders: /^connect-protocol-version$/,
};
