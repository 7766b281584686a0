import {type Dialect, effectOfAction} from './dialect';

export const xmlRpc: Dialect = {
  effectOf({method, body}) {
    const name = method === 'POST' && /<methodCall>\s*<methodName>([^<]*)/.exec(body.slice(0, 1000))?.[1];
    return name ? effectOfAction(name.trim()) : undefined;
  },
};
