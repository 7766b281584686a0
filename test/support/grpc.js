const grpc = require('@grpc/grpc-js');

const method = (name, requestStream, responseStream) => ({
  path: `/test.Words/${name}`,
  requestStream,
  responseStream,
  requestSerialize: text => Buffer.from(text),
  responseSerialize: text => Buffer.from(text),
  requestDeserialize: String,
  responseDeserialize: String,
});

/** A service whose messages are plain text. */
const WORDS = {
  shout: method('Shout', false, false),
  spell: method('Spell', false, true),
  join: method('Join', true, false),
  chat: method('Chat', true, true),
};

module.exports = {WORDS, WordsClient: grpc.makeGenericClientConstructor(WORDS, 'Words')};
