const fs = require('node:fs');
const mockttp = require('mockttp');
const {body, headers} = require('../support/answer');

/**
 * mockttp has no recorder of its own. Here it records by writing each answer that passes through to a file,
 * unless `writesNothing`, and replays a fixed answer from memory.
 */
exports.start = async ({folder, replays, mockttpCa, writesNothing}) => {
  const server = mockttp.getLocal({recordTraffic: false, https: mockttpCa});
  await server.start();
  fs.mkdirSync(folder, {recursive: true});
  const write = async response => {
    const stored = {...response, body: await response.body.getText()};
    fs.writeFileSync(`${folder}/${response.id}.json`, JSON.stringify(stored));
  };
  const rule = server.forAnyRequest().always();
  if (replays) await rule.thenReply(200, body, headers);
  else await rule.thenPassThrough(writesNothing ? {} : {beforeResponse: write});
  return server.port;
};
