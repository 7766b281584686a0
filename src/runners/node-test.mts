import {start} from './node-test-run.js';

/* For `node --import http-caching-proxy/node-test --test`. */

export {proxy} from './node-test.js';

await start();
