const {HttpCachingProxy} = require('http-caching-proxy');
const runJob = require('./job');

runJob(HttpCachingProxy);
