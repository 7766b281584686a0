import {proxy as jest} from 'http-caching-proxy/jest';
import {proxy as mocha} from 'http-caching-proxy/mocha';
import {proxy as nodeTest} from 'http-caching-proxy/node-test';
import {proxy as vitest} from 'http-caching-proxy/vitest';

export const urls: string[] = [jest.url, mocha.url, nodeTest.url, vitest.url];

// @ts-expect-error The types must be real ones, not `any`.
export const wrong: number = jest.url || mocha.url || nodeTest.url || vitest.url;
