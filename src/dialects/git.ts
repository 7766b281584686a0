import type {Dialect} from './dialect';

export const git: Dialect = {
  effectOf({method, path}) {
    if (method !== 'POST') return undefined;
    if (path.endsWith('/git-upload-pack')) return 'read';
    return path.endsWith('/git-receive-pack') ? 'write' : undefined;
  },
  operationHeaders: /^git-protocol$/,
};
