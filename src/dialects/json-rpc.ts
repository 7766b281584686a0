import {type Dialect, type Effect, effectOfAction, effectOfBatch, jsonMessagesIn} from './dialect';

/** Of Ethereum and MCP. Their other reads are named by a verb. */
const READS =
  /^(eth_(call|blockNumber|chainId|accounts|gasPrice|estimateGas|feeHistory|maxPriorityFeePerGas|syncing)|net_\w+|web3_\w+|ping|completion\/complete)$/;
/** Each call takes what has come since the one before. */
const DRAINS = /^eth_getFilterChanges$/;

function effectOfMethod(method: string): Effect {
  if (DRAINS.test(method)) return 'write';
  return READS.test(method) ? 'read' : effectOfAction(method.replace(/^eth_/, ''));
}

export const jsonRpc: Dialect = {
  effectOf({method, body}) {
    const mayBeRpc = body.includes('"jsonrpc"') || (body.includes('"method"') && body.includes('"params"'));
    if (method !== 'POST' || !mayBeRpc) return undefined;
    return effectOfBatch(
      jsonMessagesIn(body).map(message => {
        // Version 1 has no "jsonrpc".
        if (!('jsonrpc' in message || ('id' in message && 'params' in message))) return undefined;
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
