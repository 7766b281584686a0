import type {HttpCachingProxy} from '../proxy';
import {harness} from './node-test-run';

/** The running proxy. */
export const proxy: HttpCachingProxy = harness.proxy;
