const {setTimeout: sleep} = require('node:timers/promises');
const {JsonRpcProvider, Wallet, formatEther, parseEther} = require('ethers');
const {scenario} = require('./support/four-runs');
const {PRIVATE_KEY} = require('./support/wallet');

const PAYEE = `0x${'12'.repeat(20)}`;
// For this long, ethers answers a repeated call itself, even after a transaction.
const CACHE_MS = 250;
const PATIENCE_MS = 10_000;

scenario('ethers with its default cache and batches: balances around a transaction', {
  server: 'ganache',
  replays: 20,
  async program({url}) {
    const provider = new JsonRpcProvider(url);
    const wallet = new Wallet(PRIVATE_KEY, provider);
    const balances = () => Promise.all([wallet.address, PAYEE].map(address => provider.getBalance(address)));
    try {
      // Sending asks for the block number and the fees again: from the node if it was slow, from the cache if not.
      const [before, firstBlock] = await Promise.all([
        balances(),
        provider.getBlockNumber(),
        provider.getFeeData(),
      ]);
      const transaction = await wallet.sendTransaction({to: PAYEE, value: parseEther('1')});
      const {status, blockNumber, blockHash, fee, hash} = await transaction.wait(1, PATIENCE_MS);
      await sleep(CACHE_MS);
      const [payer, payee] = await balances();
      return {
        before: before.map(formatEther),
        firstBlock,
        receipt: {status, blockNumber, isOfTransaction: hash === transaction.hash},
        afterButForFee: [payer + fee, payee].map(formatEther),
        madeUp: {blockHash},
      };
    } finally {
      provider.destroy();
    }
  },
  expected: {
    before: ['10.0', '0.0'],
    firstBlock: 0,
    receipt: {status: 1, blockNumber: 1, isOfTransaction: true},
    afterButForFee: ['9.0', '1.0'],
  },
});
