const http = require('node:http');
const {json} = require('node:stream/consumers');
const {setTimeout: sleep} = require('node:timers/promises');
const ganache = require('ganache');
const {tempFolder} = require('../../support/files');
const {PRIVATE_KEY} = require('../support/wallet');

const TEN_ETHER = `0x${(10n ** 19n).toString(16)}`;
// As with a distant node, this outlasts the cache of ethers, so a recording has calls that a quick replay leaves out.
const ESTIMATE_MS = 300;

// Ganache's own listener is not a node:http server, so its calls could not be counted.
module.exports = async () => {
  const chain = ganache.provider({
    wallet: {accounts: [{secretKey: PRIVATE_KEY, balance: TEN_ETHER}]},
    database: {dbPath: tempFolder()},
    logging: {quiet: true},
  });
  await chain.once('connect');

  const answer = ({id, method, params}) =>
    chain.request({method, params}).then(
      result => ({id, jsonrpc: '2.0', result}),
      ({code = -32000, message}) => ({id, jsonrpc: '2.0', error: {code, message}}),
    );
  return http.createServer(async (req, res) => {
    const calls = await json(req);
    if ([calls].flat().some(({method}) => method === 'eth_estimateGas')) await sleep(ESTIMATE_MS);
    const answers = await (Array.isArray(calls) ? Promise.all(calls.map(answer)) : answer(calls));
    res.writeHead(200, {'Content-Type': 'application/json'}).end(JSON.stringify(answers));
  });
};
