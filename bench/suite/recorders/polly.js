const {Polly} = require('@pollyjs/core');
const FsPersister = require('@pollyjs/persister-fs');

exports.open = ({folder, replays, client}) => {
  const config = {
    adapters: [require(client === 'fetch' ? '@pollyjs/adapter-fetch' : '@pollyjs/adapter-node-http')],
    persister: FsPersister,
    persisterOptions: {fs: {recordingsDir: folder}},
    recordIfMissing: !replays,
    logLevel: 'silent',
  };
  return {
    async during(name, test) {
      const polly = new Polly(name, config);
      await test();
      await polly.stop();
    },
  };
};
