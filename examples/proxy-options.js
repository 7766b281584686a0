// The hcp.config.js of each of the four suites.
module.exports = {
  // Never touch the network, however old the snapshots are. HCP_MODE=record overrides this.
  mode: 'replay',
  // Only because this shop is made up: record.js serves it on this machine.
  upstream: {hosts: {'shop.example.test': process.env.SHOP_ADDRESS ?? '127.0.0.1'}},
};
