import {lazyModule} from './lazy';

export const packageInfo = lazyModule<{name: string; version: string; description: string}>(
  `${__dirname}/../../package.json`,
);
