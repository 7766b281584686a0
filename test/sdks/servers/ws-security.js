const {createHash} = require('node:crypto');
const stockServer = require('./soap');

const PASSWORDS = new Map([['clerk', 'made-up-password']]);
const MAX_AGE_MS = 60_000;

const textOf = element => element.$value ?? element;

module.exports = () => {
  const usedNonces = new Set();
  return stockServer(security => {
    const token = security?.UsernameToken;
    if (!PASSWORDS.has(token?.Username)) return false;

    const [nonce, created, digest] = [token.Nonce, token.Created, token.Password].map(textOf);
    if (usedNonces.has(nonce) || Math.abs(Date.now() - Date.parse(created)) > MAX_AGE_MS) return false;
    usedNonces.add(nonce);

    const hash = createHash('sha1')
      .update(nonce, 'base64')
      .update(created)
      .update(PASSWORDS.get(token.Username));
    return digest === hash.digest('base64');
  });
};
