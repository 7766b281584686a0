// Model-written. Each row is a name and the exchanges of one recording.
const fs = require('node:fs');
const {rootCertificates} = require('node:tls');
const {base64, basic} = require('../support');
const {answers, form, gets, html, json, posts, script, text, typed, xml, yaml} = require('./traffic');
const {armour, keyPairs, openSshPair, valuesFrom} = require('./values');

const {alnum, b64, base58, bytes, digits, hex, lower, upper, urlSafe, uuid} = valuesFrom(1802);

const says = answer => answers('api.test/things', answer);
const data = value => says(json(value));
const withHeaders = (headers, answer = json({ok: true})) => ({
  ...answer,
  headers: {...answer.headers, ...headers},
});
const using = (value, exchanges) => exchanges(value);
const paged = (field, parameter, token) => [
  data({items: [1], [field]: token}),
  gets(`api.test/things?${parameter}=${encodeURIComponent(token)}`),
];
const publicKey = (kind, options) => keyPairs[kind].publicKey.export(options);
const png = Buffer.concat([Buffer.from('89504e470d0a1a0a0000000d49484452', 'hex'), bytes(6000)]);

const withCookie = (cookie, value) =>
  answers(`api.test${value}`, withHeaders({'Set-Cookie': cookie}, json({value})));

const lookAlikes = [
  [
    'labels in other languages',
    data([
      {api_key: 'API-Schlüssel', client_secret: 'Client-Geheimnis', secret_key: 'Geheimschlüssel'},
      {api_key: 'API-nyckel', password: 'Contraseña*', new_password: '请输入6-20位密码'},
    ]),
  ],
  [
    'what describes a password',
    data(
      [
        '2024-05-01T10:00:00Z',
        'ERR_TOO_SHORT_8',
        'varchar(255)',
        'required|min:8',
        '<b>Password</b>',
        '#password-input',
      ].map(password => ({password})),
    ),
  ],
  [
    'packages and chunks',
    data({'random-password': '1.0.0-beta.3', 'reset-password': `chunks/reset-${hex(16)}.js`}),
  ],
  [
    'names in a script',
    says(
      script('exports.UnsecuredJWT = exports.experimental_jwksCache = void 0;\nvar secret = hmacSha256\n'),
    ),
  ],
  ['a page to return to', withCookie('return_to=/orders/1234; HttpOnly', '/orders/1234')],
  [
    'the id of a session',
    using(hex(32), id => gets('api.test/mcp', {'Mcp-Session-Id': id}, withHeaders({'Mcp-Session-Id': id}))),
  ],
  ['an author', withCookie('author=Tolkien1892', '/authors/Tolkien1892')],
  ['a list of field names', data({required: ['password', 'otp2faCode']})],
  ['a script that switches an input to "password"', says(script('t.type=hide?"password":"text"'))],
  [
    'a label and a count under password',
    data({errors: {password: 'is too short'}, logins: {password: 1520}}),
  ],
  [
    'a word that holds the password of the client',
    {
      ...gets('api.test/db', basic('app:postgres').headers, json({image: 'postgresql-15'})),
      requestInReplay: basic('app:dummy'),
    },
  ],
  [
    'a cart id that is later sent in a preference cookie',
    ...using(alnum(24), id => [data({cart: id}), gets('api.test/home', {Cookie: `last_cart=${id}`})]),
  ],
  [
    'a checksum that is later sent as key',
    ...using(hex(40), sum => [data({checksum: sum}), gets(`api.test/cache?key=${sum}`)]),
  ],
  [
    'a time zone in an HttpOnly cookie and in the body',
    says(withHeaders({'Set-Cookie': 'tz=Europe/Amsterdam; HttpOnly'}, json({zone: 'Europe/Amsterdam'}))),
  ],
  [
    'a language in an HttpOnly cookie and in the body',
    says(withHeaders({'Set-Cookie': 'locale=en-GB; Path=/; HttpOnly'}, html('<html lang="en-GB"></html>'))),
  ],
  [
    'validation errors',
    says({
      ...json({errors: {password: ["can't be blank"], api_key: 'is invalid', current_password: 'Required'}}),
      status: 422,
    }),
  ],
  [
    'English translations',
    data({
      password: 'Password',
      new_password: 'New password',
      api_key: 'API key',
      forgot_password: 'Forgot your password?',
    }),
  ],
  [
    'other translations',
    data({
      de: {password: 'Passwort'},
      fr: {password: 'Mot de passe'},
      ja: {password: 'パスワード'},
      ru: {password: 'Пароль'},
    }),
  ],
  [
    'translations in YAML',
    says(
      yaml('en:\n  password: Password\n  reset_token: Reset token\n  client_secret: Your client secret\n'),
    ),
  ],
  [
    'flags and counts',
    data({
      has_password: true,
      require_token: 'always',
      max_tokens: 4096,
      token_type: 'Bearer',
      secret: false,
    }),
  ],
  [
    'names of secrets',
    data({
      secretName: 'web-tls-2024',
      existingSecret: 'postgres-credentials',
      secretKeyRef: {name: 'db', key: 'password'},
    }),
  ],
  [
    'the ARN of a secret',
    data({SecretId: `arn:aws:secretsmanager:us-east-1:${digits(12)}:secret:prod/db-${alnum(6)}`}),
  ],
  [
    'values that the backend has masked',
    data({smtp_password: '********', webhook_secret: '[FILTERED]', hint: `sk-...${alnum(4)}`}),
  ],
  [
    'OpenID discovery',
    data({
      token_endpoint: 'https://login.test/oauth2/v2.0/token',
      grant_types_supported: ['password', 'refresh_token'],
    }),
  ],
  [
    'links under names that end like secrets',
    data({links: {reset_password: 'https://app.test/account/reset?step=1', create_token: '/v2/tokens/new'}}),
  ],
  [
    'codes of errors, countries and coupons',
    data({code: 'ERR_INVALID_ARG_TYPE_2', country: {code: 'NL'}}),
    gets('api.test/coupons?code=SUMMER2024', {}, json({code: 'SUMMER2024'})),
  ],
  ['a Steam appid', data({apps: [{appid: 1245620}]}), gets('api.test/news?appid=1245620')],
  [
    'keys of issues, objects and flags',
    data([
      {key: 'PROJ-1234'},
      {key: `uploads/2024/05/${uuid()}.jpg`},
      {key: 'checkout-redesign-2024-rollout'},
    ]),
  ],
  [
    'a name and value list of settings',
    data([
      {name: 'NODE_ENV', value: 'production'},
      {name: 'TOKEN_TTL', value: '3600'},
      {name: 'GIT_SHA', value: hex(40)},
    ]),
  ],
  [
    'LLM logprobs',
    data({
      logprobs: ['The', ' password', 'sk', '_internationalization', 'AbstractSingletonProxyFactoryBean'].map(
        token => ({token, logprob: -0.31}),
      ),
    }),
  ],
  [
    'the special tokens of a tokenizer',
    data({bos_token: '<|begin_of_text|>', eos_token: '<|reserved_special_token_250|>', pad_token: '[PAD]'}),
  ],
  [
    'prose with the prefixes of keys',
    says(
      text(
        'Publishable keys start with pk_live_ or pk_test_, secret ones with sk_live_. Use ghp_ tokens, or xoxb-style bot tokens.',
      ),
    ),
  ],
  [
    'words that start like tokens',
    says(
      text(
        'npm_config_registry npm_package_version hf_hub_download sk-learn-classification-tutorial-for-beginners task-management-system-overview-2024 key-value-store ASIAPACIFIC',
      ),
    ),
  ],
];

const pagingTokens = [
  ['OAI-PMH', ...paged('resumptionToken', 'resumptionToken', alnum(40))],
  ["Google's nextPageToken", ...paged('nextPageToken', 'pageToken', urlSafe(60))],
  ['next_page_token', ...paged('next_page_token', 'page_token', alnum(32))],
  ["AWS's NextToken", ...paged('NextToken', 'NextToken', b64(120))],
  ["X's next_token", ...paged('next_token', 'pagination_token', lower(45))],
  ['a sync token', ...paged('nextSyncToken', 'syncToken', b64(32))],
  ["Slack's cursor", ...paged('next_cursor', 'cursor', base64(`user:U${upper(10)}`))],
  [
    'a cursor of JSON in base64',
    ...paged('endCursor', 'after', base64(JSON.stringify({id: uuid(), key: 'created_at'}))),
  ],
  [
    "S3's continuation token",
    ...using(b64(48), token => [
      says(
        xml(`<ListBucketResult><NextContinuationToken>${token}</NextContinuationToken></ListBucketResult>`),
      ),
      gets(`api.test/?continuation-token=${encodeURIComponent(token)}`),
    ]),
  ],
  [
    "Microsoft Graph's skip and delta tokens",
    data({
      '@odata.nextLink': `https://api.test/users?$skiptoken=${urlSafe(80)}`,
      '@odata.deltaLink': `https://api.test/users/delta?$deltatoken=${urlSafe(80)}`,
    }),
  ],
  [
    'a continuation token in headers',
    ...using(alnum(40), token => [
      says(withHeaders({'x-ms-continuationtoken': token})),
      gets('api.test/more', {'x-ms-continuationtoken': token}),
    ]),
  ],
  [
    'a page token in a Link header',
    says(withHeaders({Link: `<https://api.test/things?page_token=${urlSafe(40)}>; rel="next"`})),
  ],
];

const ids = [
  ['a UUID in a path', ...using(uuid(), id => [gets(`api.test/orders/${id}`, {}, json({id}))])],
  ['an ObjectId in a path', ...using(hex(24), id => [gets(`api.test/posts/${id}`, {}, json({_id: id}))])],
  [
    'a long id that is given out, then used in a path',
    ...using(`1${urlSafe(43)}`, id => [data({files: [{id}]}), gets(`api.test/drive/v3/files/${id}`)]),
  ],
  [
    "Stripe's ids",
    ...using(`pi_3${alnum(23)}`, id => [
      gets(
        `api.stripe.com/v1/payment_intents/${id}`,
        {},
        json({id, customer: `cus_${alnum(14)}`, latest_charge: `ch_3${alnum(23)}`}),
      ),
    ]),
  ],
  [
    "Twilio's ids",
    ...using(`AC${hex(32)}`, id => [
      gets(
        `api.twilio.com/2010-04-01/Accounts/${id}/Messages.json`,
        {},
        json({account_sid: id, sid: `SM${hex(32)}`}),
      ),
    ]),
  ],
  [
    'the ids of LLM answers',
    data({
      id: `chatcmpl-${alnum(29)}`,
      system_fingerprint: `fp_${hex(10)}`,
      calls: [`call_${alnum(24)}`, `toolu_01${alnum(22)}`],
    }),
  ],
  [
    'a commit hash',
    ...using(hex(40), sha => [
      gets(`api.github.com/repos/acme/app/commits/${sha}`, {}, json({sha, node_id: `C_kwDO${urlSafe(70)}`})),
    ]),
  ],
  [
    'an image digest',
    ...using(`sha256:${hex(64)}`, digest => [
      gets(
        `registry.test/v2/app/manifests/${digest}`,
        {},
        withHeaders({'Docker-Content-Digest': digest}, json({digest})),
      ),
    ]),
  ],
  [
    'the digests of a package',
    data({
      dist: {
        shasum: hex(40),
        integrity: `sha512-${b64(64)}`,
        signatures: [{keyid: `SHA256:${b64(32)}`, sig: b64(71)}],
      },
    }),
  ],
  [
    'a digest that ends like a stand-in',
    data({tag: '9a8e1d3f6957cc80d1fa1b2f8146f089bb081040dabd2e97dec0de309d4d7868'}),
  ],
  [
    'ETags and checksums',
    says(withHeaders({ETag: `W/"${hex(64)}"`, 'Content-MD5': b64(16), 'x-amz-checksum-sha256': b64(32)})),
  ],
  [
    'request and trace ids',
    says(
      withHeaders({
        'X-Request-Id': uuid(),
        'x-amz-id-2': b64(57),
        traceparent: `00-${hex(32)}-${hex(16)}-01`,
      }),
    ),
  ],
  [
    'an idempotency key',
    ...using(uuid(), key => [
      posts('api.test/charges', form({idempotency_key: key})),
      data({request: {idempotency_key: key}}),
    ]),
  ],
  [
    'partition, cache and dedup keys',
    data({partition_key: uuid(), cache_key: hex(32), dedup_key: hex(32), primary_key: 'customer_id'}),
  ],
  [
    'the id of a key',
    data({api_key_id: uuid(), token_id: digits(30), kms_key_id: uuid(), client_id: alnum(32)}),
  ],
  [
    'an asset with a hash in its name',
    answers(`cdn.test/static/js/main.${hex(20)}.chunk.js`, script('export{}')),
  ],
  [
    'a long slug',
    answers(
      'blog.test/2024/how-we-rotated-10000-api-keys-in-24-hours-without-downtime',
      html('<h1>Keys</h1>'),
    ),
  ],
  [
    'Ethereum addresses and hashes',
    data({
      token: `0x${hex(40)}`,
      sellToken: `0x${hex(40)}`,
      transactionHash: `0x${hex(64)}`,
      input: `0xa9059cbb${hex(128)}`,
    }),
  ],
  [
    'an Ethereum address in a path',
    ...using(`0x${hex(40)}`, address => [gets(`api.test/accounts/${address}/balance`, {}, json({address}))]),
  ],
  [
    'Bitcoin, Solana and IPFS addresses',
    data({
      address: `bc1q${lower(38)}`,
      mint: base58(44),
      pubkey: base58(44),
      image: `ipfs://Qm${base58(44)}`,
    }),
  ],
];

const publicMaterial = [
  ['a public key in PEM', data({public_key: publicKey('rsa', {type: 'spki', format: 'pem'})})],
  ['a public key in PKCS #1', says(text(publicKey('rsa', {type: 'pkcs1', format: 'pem'})))],
  ['an SSH public key under key', data([{id: 7, key: openSshPair().publicKey}])],
  [
    'a PGP public key and signature',
    data({
      raw_key: armour('PGP PUBLIC KEY BLOCK', bytes(400)),
      verification: {signature: armour('PGP SIGNATURE', bytes(300))},
    }),
  ],
  [
    'a certificate, plain and in base64',
    data({certificate: rootCertificates[0], 'ca.crt': base64(rootCertificates[1])}),
  ],
  ['a public JWK', data({jwk: {kid: urlSafe(43), ...publicKey('rsa', {format: 'jwk'})}})],
  ['an image', says(typed('image/png', png))],
  ['an image in base64', data({b64_json: base64(png)})],
  ['an image in a data URL', says(html(`<img alt="" src="data:image/png;base64,${base64(png)}">`))],
  [
    'connection strings with no password',
    data([
      'postgres://app@db.test:5432/shop',
      'redis://cache.test:6379/0',
      'git@github.com:acme/app.git',
      'Server=db.test;Integrated Security=true;',
    ]),
  ],
  [
    'URLs with a port and an at sign',
    data([
      'https://registry.test:4873/@acme/app',
      'https://social.test:8443/users/ann@home.test',
      'mailto:ann@home.test',
    ]),
  ],
];

const codeAndDocs = [
  [
    'an OpenAPI document',
    data({
      openapi: '3.1.0',
      components: {
        securitySchemes: {
          api_key: {type: 'apiKey', name: 'X-Api-Key', in: 'header'},
          oauth: {flows: {password: {tokenUrl: '/oauth/token'}}},
        },
      },
    }),
  ],
  [
    'a JSON schema',
    data({
      required: ['password'],
      properties: {
        password: {type: 'string', format: 'password', minLength: 8},
        access_token: {$ref: '#/$defs/Token'},
      },
    }),
  ],
  ['the types of fields', data({fields: {password: 'string', api_key: 'string', refresh_token: 'String!'}})],
  [
    'a GraphQL schema',
    says(
      text(
        'type Mutation {\n  login(email: String!, password: String!): Session\n}\ntype Session {\n  accessToken: AccessTokenPayload\n}\n',
      ),
    ),
  ],
  [
    'an XML schema',
    says(
      xml(
        '<xs:schema><xs:element name="Password" type="xs:string"/><xs:element name="ApiKey" type="tns:ApiKeyType"/></xs:schema>',
      ),
    ),
  ],
  [
    'a minified script',
    says(
      script(
        'var r={password:e.password,accessToken:t.data.access_token};n.apiKey=o.getApiKeyFromEnvironment(),u="/x?token="+encodeURIComponent(a)+"&sig="+s,c={"password":!0};',
      ),
    ),
  ],
  [
    'a script that builds a PEM key',
    says(script('const pem="-----BEGIN PRIVATE KEY-----\\n"+wrap(body)+"\\n-----END PRIVATE KEY-----";')),
  ],
  [
    'a whole minified library',
    says(script(fs.readFileSync(require.resolve('node-forge/dist/forge.min.js')))),
  ],
  [
    'minified CSS',
    says(
      typed(
        'text/css',
        `input[type=password]:focus{outline:0}.token:before{content:"key"}.sk-fading-circle-animation-delay-12{--color-token:#1a2b3c}@font-face{src:url(data:font/woff2;base64,${b64(900)})}`,
      ),
    ),
  ],
  [
    'Python source',
    says(
      text(
        'API_KEY = os.environ["ACME_API_KEY"]\npassword = getpass.getpass()\naccess_token = response.json()["access_token"]\nclient_secret = settings.OAUTH2_CLIENT_SECRET\n',
      ),
    ),
  ],
  [
    'a workflow that refers to secrets',
    says(
      yaml(
        'env:\n  NPM_TOKEN: ${{ secrets.NPM_TOKEN }}\n  DB_PASSWORD: ${DB_PASSWORD}\npermissions:\n  id-token: write\n',
      ),
    ),
  ],
  [
    'an example dotenv file',
    says(
      text(
        'API_KEY=\nCLIENT_SECRET=your-client-secret-here\nSMTP_PASSWORD=<password>\nTOKEN_URL=https://login.test/token\n',
      ),
    ),
  ],
  [
    'docs with example values',
    says(
      typed(
        'text/markdown',
        `Run \`curl -H "Authorization: Bearer $TOKEN" "https://api.test/?api_key=YOUR_API_KEY"\` with ghp_${'x'.repeat(36)} or sk_test_${'X'.repeat(24)}.`,
      ),
    ),
  ],
  [
    'docs with an example connection string',
    says(
      text(
        [
          'Set it to postgres:',
          '<user>:<password>@<host>/<database> or mysql:',
          '${USER}:${PASSWORD}@db.test/shop.',
        ].join('//'),
      ),
    ),
  ],
  [
    'a login form',
    says(
      html(
        '<label for="password">Password:</label><input id="password" name="password" type="password" value="" autocomplete="current-password">',
      ),
    ),
  ],
];

module.exports = {lookAlikes, pagingTokens, ids, publicMaterial, codeAndDocs};
