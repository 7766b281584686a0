const {assertImportReplays} = require('../support/cassette');

describe('a fixture that nock.back wrote', () => {
  it('replays for the same program, once imported', () =>
    assertImportReplays([process.execPath, require.resolve('./programs/with-nock-back')], 'fixture.json'));
});
