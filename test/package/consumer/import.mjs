import {HttpCachingProxy} from 'http-caching-proxy';
import runJob from './job.js';

await runJob(HttpCachingProxy);
