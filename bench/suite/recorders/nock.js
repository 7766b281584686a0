const {back} = require('nock');

exports.open = ({folder, replays}) => {
  back.fixtures = folder;
  back.setMode(replays ? 'lockdown' : 'record');
  return {
    async during(name, test) {
      const {nockDone} = await back(`${name}.json`);
      await test();
      nockDone();
    },
  };
};
