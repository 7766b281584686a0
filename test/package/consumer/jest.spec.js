const {HttpCachingProxy} = require('http-caching-proxy');
const runJob = require('./job');

test('fetches through the proxy', () => runJob(HttpCachingProxy), 60000);
