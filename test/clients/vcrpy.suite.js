const {assertImportReplays} = require('../support/cassette');
const {requirePython} = require('./support/tools');

describe('a cassette that vcrpy wrote', () => {
  it('replays for the same program, once imported', () =>
    assertImportReplays(
      [requirePython('requests', 'vcr'), require.resolve('./programs/with_vcr.py')],
      'cassette.yaml',
    ));
});
