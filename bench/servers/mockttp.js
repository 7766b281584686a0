const mockttp = require('mockttp');
const {body, headers} = require('../support/answer');

/** mockttp stores nothing on disk: it "records" by passing through, and "replays" a fixed answer from memory. */
exports.start = async ({replays, mockttpCa}) => {
  const server = mockttp.getLocal({recordTraffic: !replays, https: mockttpCa});
  await server.start();
  const rule = server.forAnyRequest().always();
  await (replays ? rule.thenReply(200, body, headers) : rule.thenPassThrough());
  return server.port;
};
