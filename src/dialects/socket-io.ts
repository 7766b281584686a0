import type {Dialect, GeneratedRule} from './dialect';

const CACHE_BUSTER: GeneratedRule = {
  life: 'passing',
  field: ([name], part) => part === 'query' && name === 't',
};

const isEngineIo = (query: string): boolean => /(^|&)EIO=\d/.test(query);

export const socketIo: Dialect = {
  effectOf: ({method, query}) => (method === 'POST' && isEngineIo(query) ? 'write' : undefined),
  generatedIn: ({query}) => isEngineIo(query) && [CACHE_BUSTER],
};
