export default {test: {setupFiles: ['http-caching-proxy/vitest']}};
