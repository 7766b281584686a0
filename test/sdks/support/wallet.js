/** A made-up private key, which only the local chain gives any ether. */
exports.PRIVATE_KEY = `0x${'5eed'.repeat(16)}`;
