const {createCipheriv} = require('node:crypto');

const PIECE = 64 * 1024;

/** `length` bytes, the same each time: `binary` noise, or `text` that has to be searched for credentials. */
function largeBody(kind, length) {
  function* pieces() {
    const noise = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16));
    for (let sent = 0; sent < length; sent += PIECE) {
      const size = Math.min(PIECE, length - sent);
      if (kind === 'binary') yield noise.update(Buffer.alloc(size));
      else yield Buffer.alloc(size, `{"offset":${sent},"name":"item","url":"/items?page=1"}\n`);
    }
  }
  return {type: kind === 'binary' ? 'application/octet-stream' : 'text/plain', pieces: pieces()};
}

module.exports = {largeBody};
