import type {HttpCachingProxy} from '../proxy';
import {harness} from './vitest-run';

/** The running proxy. */
export const proxy: HttpCachingProxy = harness.proxy;
