/** What the provider and its client agree on. */
module.exports = {
  CLIENT_ID: 'shop',
  CLIENT_SECRET: 'made-up-client-secret',
  // Never requested: the walk ends at the redirect that names it.
  REDIRECT_URI: 'http://127.0.0.1/callback',
  // Of every token and cookie: enough for one login on a busy machine, and short enough to wait out.
  LIFETIME_SECONDS: 4,
};
