module.exports = {setupFilesAfterEnv: ['http-caching-proxy/jest'], testEnvironment: 'jsdom'};
