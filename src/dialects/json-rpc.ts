import type {ShapePath} from '../message/shape';
import {
  type Dialect,
  type Effect,
  effectOfAction,
  effectOfBatch,
  jsonMessagesIn,
  type RequestPart,
} from './dialect';

/** Of Ethereum and MCP. Their other reads are named by a verb. */
const READS =
  /^(eth_(call|blockNumber|chainId|accounts|gasPrice|estimateGas|feeHistory|maxPriorityFeePerGas|syncing)|net_\w+|web3_\w+|ping|completion\/complete)$/;
/** Each call takes what has come since the one before. */
const DRAINS = /^eth_getFilterChanges$/;

export function effectOfMethod(method: string): Effect {
  if (DRAINS.test(method)) return 'write';
  return READS.test(method) ? 'read' : effectOfAction(method.replace(/^eth_/, ''));
}

const mayBeRpc = (body: string): boolean =>
  body.includes('"jsonrpc"') || (body.includes('"method"') && body.includes('"params"'));

/** Version 1 has no "jsonrpc". */
const isRpc = (message: Record<string, unknown>): boolean =>
  'jsonrpc' in message || ('id' in message && 'params' in message);

export const jsonRpc: Dialect = {
  generatedIn({body}) {
    // A client's reply has the id that the server chose.
    const isCall = (mayBeRpc(body) ? jsonMessagesIn(body) : []).map(
      message => isRpc(message) && typeof message.method === 'string' && message.id !== null,
    );
    const field = (path: ShapePath, part: RequestPart): boolean =>
      part === 'body' &&
      path.at(-1) === 'id' &&
      path.length <= 2 &&
      isCall[path.length === 1 ? 0 : (path[0] as number)];
    return isCall.includes(true) && [{life: 'rpc id', field}];
  },
  effectOf({method, body}) {
    if (method !== 'POST' || !mayBeRpc(body)) return undefined;
    return effectOfBatch(
      jsonMessagesIn(body).map(message => {
        if (!isRpc(message)) return undefined;
        return typeof message.method === 'string' ? effectOfMethod(message.method) : 'write';
      }),
    );
  },
  actionOf({body}) {
    const [{method, params}] = jsonMessagesIn(body);
    // MCP names its tools among the parameters.
    return JSON.stringify([
      method,
      method === 'tools/call' && (params as {name?: unknown} | undefined)?.name,
    ]);
  },
};
