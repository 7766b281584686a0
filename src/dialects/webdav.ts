import type {Dialect} from './dialect';

export const webdav: Dialect = {
  effectOf: ({method}) => (/^(PROPFIND|REPORT|SEARCH)$/.test(method) ? 'read' : undefined),
  operationHeaders: /^(destination|depth|overwrite)$/,
};
