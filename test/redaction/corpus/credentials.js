// Model-written. Each row is a name, a made-up credential, and a function that puts it into traffic.
const {base64} = require('../support');
const {answers, form, gets, html, json, posts, script, text, typed, xml, yaml} = require('./traffic');
const {armour, jwt, keyPairs, openSshPair, privatePem, valuesFrom} = require('./values');

const {alnum, b64, base32, bytes, digits, hex, lower, upper, urlSafe, uuid} = valuesFrom(1801);

const github = kind => `gh${kind}_${alnum(36)}`;
const slack = kind => `xox${kind}-${digits(13)}-${digits(13)}-${alnum(24)}`;
const discordBot = () => `${base64(`1${digits(18)}`, 'base64url')}.G${alnum(5)}.${urlSafe(38)}`;
const telegram = () => `${digits(10)}:AA${urlSafe(33)}`;
const google = () => `AIzaSy${urlSafe(33)}`;
const sendGrid = () => `SG.${alnum(22)}.${alnum(43)}`;
const awsKeyId = kind => `A${kind}IA${base32(16)}`;
const entraSecret = () => `${alnum(3)}8Q~${alnum(12)}.${urlSafe(21)}`;

/** Places whose names give nothing away. */
const inField = (address, name) => value => answers(address, json({id: 7, [name]: value}));
const inLog = line => value => answers('ci.test/jobs/7/log', text(`Step 3/9\n${line(value)}\nDone in 4s\n`));
const inMessage = value => posts('chat.test/messages', json({text: `Try it with ${value} and tell me`}));
const inFile = value => answers('files.test/download/7', text(value));

const inHeader = (address, name) => value => gets(address, {[name]: value});
const inDotenv = name => value => inFile(`NODE_ENV=production\n${name}=${value}\nPORT=3000\n`);
const inSetting = spell => value => answers('config.test/apps/7', json({name: 'db', value: spell(value)}));
const redirect = location => ({status: 302, headers: {Location: location}, body: ''});

const byPrefix = [
  ['GitHub: a classic token in a log', github('p'), inLog(v => `+ gh auth login --with-token ${v}`)],
  ['GitHub: an OAuth token in a message', github('o'), inMessage],
  ['GitHub: a user token in a path', github('u'), v => gets(`api.github.com/applications/7/tokens/${v}`)],
  [
    'GitHub: an installation token',
    github('s'),
    v =>
      posts(
        'api.github.com/app/installations/7/access_tokens',
        json({}),
        json({token: v, repository_selection: 'all'}),
      ),
  ],
  [
    'GitHub: a refresh token in a list',
    github('r'),
    v => posts('api.github.com/credentials/revoke', json({credentials: [v]})),
  ],
  [
    'GitHub: a fine-grained token in a query',
    `github_pat_11${upper(20)}_${alnum(59)}`,
    v => gets(`badges.test/stars?repo=acme&t=${v}`),
  ],
  [
    'GitHub: a token as the user of a clone URL',
    github('p'),
    inSetting(v => `https://${v}@github.com/acme/app.git`),
  ],
  [
    'GitHub: a token after an escaped line break',
    github('p'),
    v => answers('ci.test/jobs/7', json({output: `Logged in with\n${v}\n`})),
  ],
  [
    'GitHub: a token in an encoded URL in a query',
    github('p'),
    v => gets(`app.test/go?to=${encodeURIComponent(`/import?with=${v}`)}`),
  ],
  [
    'GitLab: a personal token',
    `glpat-${urlSafe(20)}`,
    inField('gitlab.com/api/v4/personal_access_tokens/7', 'token'),
  ],
  [
    'GitLab: a runner token in TOML',
    `glrt-${urlSafe(20)}`,
    v => inFile(`[[runners]]\n  name = "docker"\n  token = "${v}"\n`),
  ],
  ['GitLab: a trigger token in a log', `glptt-${hex(40)}`, inLog(v => `Triggering with ${v}`)],
  ['npm: a new token', `npm_${alnum(36)}`, inField('registry.test/-/npm/v1/tokens', 'token')],
  [
    'PyPI: a token in a log',
    `pypi-AgEIcHlwaS5vcmc${urlSafe(150)}`,
    inLog(v => `twine upload -u __token__ -p ${v} dist/*`),
  ],
  [
    'RubyGems: a key as the whole body',
    `rubygems_${hex(48)}`,
    v => answers('rubygems.org/api/v1/api_key', text(v)),
  ],
  ['Slack: a bot token in JSON', slack('b'), v => posts('slack.com/api/auth.test', json({token: v}))],
  [
    'Slack: a user token in HTML',
    `xoxp-${digits(12)}-${digits(12)}-${digits(13)}-${hex(32)}`,
    v => answers('api.slack.com/apps/7/oauth', html(`<p>Copy <code>${v}</code></p>`)),
  ],
  [
    'Slack: an app token in YAML',
    ['xapp', 1, `A${upper(10)}`, digits(13), hex(64)].join('-'),
    v => answers('config.test/bot.yml', yaml(`slack:\n  socket: ${v}\n`)),
  ],
  ['Discord: a bot token', discordBot(), inField('discord.com/api/v10/applications/7/bot', 'token')],
  ['Telegram: a bot token in a message', telegram(), inMessage],
  [
    'Stripe: a live key in an error',
    `sk_live_51${alnum(97)}`,
    v =>
      answers('api.stripe.com/v1/charges', {
        ...json({error: {message: `Expired API Key provided: ${v}`}}),
        status: 401,
      }),
  ],
  [
    'Stripe: a test key in a script',
    `sk_test_${alnum(24)}`,
    v => answers('app.test/server.js', script(`const s=require("stripe")("${v}");`)),
  ],
  [
    'Stripe: a restricted key in CSV',
    `rk_live_51${alnum(97)}`,
    v => answers('app.test/export.csv', typed('text/csv', `name,value\r\nbilling,${v}\r\n`)),
  ],
  [
    'Stripe: a webhook secret',
    `whsec_${alnum(32)}`,
    inField('api.stripe.com/v1/webhook_endpoints/we_7', 'secret'),
  ],
  [
    'SendGrid: a key in XML',
    sendGrid(),
    v => answers('config.test/mail.xml', xml(`<mail><relay with="${v}"/></mail>`)),
  ],
  [
    'Mailgun: a key in a log',
    `key-${hex(32)}`,
    inLog(v => `curl -s --user api:${v} https://api.mailgun.net/v3/domains`),
  ],
  ['Mailchimp: a key in a message', `${hex(32)}-us14`, inMessage],
  [
    'Vault: a service token',
    `hvs.CAESI${urlSafe(90)}`,
    v => answers('vault.test/v1/auth/token/lookup-self', json({data: {id: v, policies: ['default']}})),
  ],
  ['Vault: a batch token in a log', `hvb.AAAAAQ${urlSafe(132)}`, inLog(v => `vault login ${v}`)],
  ['AWS: an access key id in a log', awsKeyId('K'), inLog(v => `Using credentials ${v}`)],
  [
    'GCP: an API key in a page',
    google(),
    v => answers('app.test/map', html(`<div id="map" data-maps="${v}"></div>`)),
  ],
  ['GCP: an access token', `ya29.a0${urlSafe(160)}`, inField('app.test/session', 'google')],
  ['GCP: a client secret in a message', `GOCSPX-${urlSafe(28)}`, inMessage],
  [
    'Docker: a personal token',
    `dckr_pat_${urlSafe(27)}`,
    inField('hub.docker.com/v2/access-tokens/7', 'token'),
  ],
  [
    'Heroku: a token',
    `HRKU-AA${urlSafe(58)}`,
    v => answers('api.heroku.com/oauth/authorizations/7', json({access_token: {expires_in: null, token: v}})),
  ],
  ['Sentry: a user token in a log', `sntryu_${hex(64)}`, inLog(v => `sentry-cli login ${v}`)],
  [
    'OpenAI: a project key',
    `sk-proj-${urlSafe(74)}T3BlbkFJ${urlSafe(74)}`,
    inField('api.openai.com/v1/organization/admin_api_keys/7', 'value'),
  ],
  [
    'OpenAI: a key in a prompt',
    `sk-${alnum(20)}T3BlbkFJ${alnum(20)}`,
    v =>
      posts(
        'api.openai.com/v1/chat/completions',
        json({messages: [{role: 'user', content: `Why does OpenAI("${v}") fail?`}]}),
      ),
  ],
  [
    'Anthropic: a key in an event stream',
    `sk-ant-api03-${urlSafe(93)}AA`,
    v =>
      answers(
        'agent.test/runs/7/events',
        typed('text/event-stream', `event: output\ndata: {"text":"${v}"}\n\n`),
      ),
  ],
  ['Hugging Face: a token in a log', `hf_${alnum(34).replace(/\d/g, 'q')}`, inLog(v => `login("${v}")`)],
  [
    'Shopify: a token in GraphQL',
    `shpat_${hex(32)}`,
    v => posts('app.test/graphql', json({query: `mutation { connect(shop: "acme", with: "${v}") { id } }`})),
  ],
  ['Linear: a key in a custom header', `lin_api_${alnum(40)}`, inHeader('app.test/sync', 'X-Linear')],
  [
    'DigitalOcean: a token in a header of the answer',
    `dop_v1_${hex(64)}`,
    v => answers('app.test/debug', {headers: {'X-Debug': `using ${v}`}, body: 'ok'}),
  ],
  [
    'Grafana: a service account token',
    `glsa_${alnum(32)}_${hex(8)}`,
    inField('grafana.test/api/serviceaccounts/7/tokens', 'key'),
  ],
  [
    'Databricks: a token in a multipart file',
    `dapi${hex(32)}`,
    v =>
      posts(
        'files.test/upload',
        typed(
          'multipart/form-data; boundary=b',
          `--b\r\nContent-Disposition: form-data; name="file"; filename="notes.txt"\r\n\r\nuse ${v}\r\n--b--\r\n`,
        ),
      ),
  ],
  [
    '1Password: a service account token',
    `ops_${base64(`{"secretKey":"${upper(40)}","srpX":"${hex(64)}"}`)}`,
    inLog(v => `op signin ${v}`),
  ],
];

const inUrls = [
  [
    'Slack: a webhook that is called',
    alnum(24),
    v =>
      posts(
        `hooks.slack.com/services/T${upper(10)}/B${upper(10)}/${v}`,
        json({text: 'Deployed'}),
        text('ok'),
      ),
  ],
  [
    'Slack: a webhook that is given out',
    alnum(24),
    inSetting(v => `https://hooks.slack.com/services/T${upper(10)}/B${upper(10)}/${v}`),
  ],
  [
    'Slack: a webhook with escaped slashes',
    alnum(24),
    v =>
      answers(
        'slack.com/api/oauth.v2.access',
        typed(
          'application/json',
          JSON.stringify({
            incoming_webhook: {url: `https://hooks.slack.com/services/T${upper(10)}/B${upper(10)}/${v}`},
          }).replaceAll('/', '\\/'),
        ),
      ),
  ],
  [
    'Slack: a response URL',
    alnum(24),
    v => posts(`hooks.slack.com/commands/T${upper(10)}/${digits(13)}/${v}`, json({text: 'Done'})),
  ],
  [
    'Discord: a webhook that is called',
    urlSafe(68),
    v => posts(`discord.com/api/webhooks/${digits(19)}/${v}?wait=true`, json({content: 'Deployed'})),
  ],
  [
    'Discord: a webhook in a form',
    urlSafe(68),
    v => posts('app.test/alerts', form({notify: `https://discord.com/api/webhooks/${digits(19)}/${v}`})),
  ],
  [
    'Telegram: a bot call',
    telegram(),
    v => posts(`api.telegram.org/bot${v}/sendMessage`, json({chat_id: 7, text: 'Hello'})),
  ],
  ['Telegram: a file download', telegram(), v => gets(`api.telegram.org/file/bot${v}/photos/file_1.jpg`)],
  [
    'Teams: a webhook',
    hex(32),
    v =>
      posts(
        `acme.webhook.office.com/webhookb2/${uuid()}@${uuid()}/IncomingWebhook/${v}/${uuid()}`,
        json({text: 'Deployed'}),
      ),
  ],
  [
    'Infura: a project in the path',
    hex(32),
    v =>
      posts(
        `mainnet.infura.io/v3/${v}`,
        json({jsonrpc: '2.0', id: 1, method: 'eth_blockNumber'}),
        json({jsonrpc: '2.0', id: 1, result: '0x10'}),
      ),
  ],
  ['Infura: a WebSocket URL in an answer', hex(32), inSetting(v => `wss://sepolia.infura.io/ws/v3/${v}`)],
  [
    'Alchemy: a key in the path',
    urlSafe(32),
    v => gets(`eth-mainnet.g.alchemy.com/v2/${v}/getNFTs?owner=vitalik.eth`),
  ],
  ['QuickNode: a token in the path', hex(40), v => gets(`calm-old-lake.quiknode.pro/${v}/`)],
  ['OpenWeather: appid', hex(32), v => gets(`api.openweathermap.org/data/2.5/weather?q=Oslo&appid=${v}`)],
  [
    'Google Maps: key',
    google(),
    v => gets(`maps.googleapis.com/maps/api/geocode/json?address=Oslo&key=${v}`),
  ],
  [
    'Azure: the code of a function',
    `${urlSafe(54)}==`,
    v => gets(`acme.azurewebsites.net/api/report?code=${v}`),
  ],
  [
    'Azure: a shared access signature in XML',
    alnum(43),
    v =>
      answers(
        'acme.blob.core.windows.net/copies',
        xml(
          `<CopySource>https://acme.blob.core.windows.net/a/b?sv=2022-11-02&amp;sp=r&amp;sig=${v}%3D</CopySource>`,
        ),
      ),
  ],
  [
    'OAuth: a code in a redirect',
    urlSafe(43),
    v =>
      answers(
        'login.test/authorize?response_type=code&client_id=web',
        redirect(`https://app.test/callback?code=${v}&state=xyz`),
      ),
  ],
  ['OAuth: a code in a callback', hex(20), v => gets(`app.test/callback?code=${v}&state=xyz`)],
  [
    'OAuth: a token in the fragment of a redirect',
    urlSafe(40),
    v =>
      answers(
        'login.test/authorize?response_type=token',
        redirect(`https://app.test/#access_token=${v}&token_type=bearer`),
      ),
  ],
];

const byName = [
  ['x-acme-token', alnum(32), inHeader('api.acme.test/orders', 'X-Acme-Token')],
  ['x-acme-secret', hex(40), inHeader('api.acme.test/orders', 'X-Acme-Secret')],
  [
    'Datadog: an application key',
    hex(40),
    inHeader('api.datadoghq.com/api/v1/monitor', 'DD-APPLICATION-KEY'),
  ],
  ['Azure: api-key', hex(32), inHeader('acme.openai.azure.com/openai/models', 'api-key')],
  ['Consul: a UUID as token', uuid(), inHeader('consul.test/v1/kv/app', 'X-Consul-Token')],
  ['Binance: a key', alnum(64), inHeader('api.binance.com/api/v3/account', 'X-MBX-APIKEY')],
  ['Hasura: the admin secret', alnum(64), inHeader('acme.hasura.app/v1/version', 'x-hasura-admin-secret')],
  [
    'Telegram: the secret of a webhook',
    urlSafe(40),
    inHeader('bot.test/updates', 'X-Telegram-Bot-Api-Secret-Token'),
  ],
  [
    'a token in a header of the answer',
    alnum(40),
    v => answers('api.acme.test/login', {headers: {'X-Acme-Session-Token': v}, body: 'ok'}),
  ],
  [
    'Twilio: Basic authentication',
    hex(32),
    v =>
      gets('api.twilio.com/2010-04-01/Accounts.json', {
        Authorization: `Basic ${base64(`AC${hex(32)}:${v}`)}`,
      }),
  ],
  [
    'Twilio: the secret of a new key',
    alnum(32),
    v => answers('api.twilio.com/2010-04-01/Keys.json', json({sid: `SK${hex(32)}`, secret: v})),
  ],
  [
    'smtp_password',
    `${alnum(9)}!${alnum(6)}`,
    v => posts('api.acme.test/settings', json({smtp_host: 'mail.test', smtp_password: v})),
  ],
  ['webhook_secret', hex(40), inField('api.acme.test/hooks/7', 'webhook_secret')],
  [
    'Mailgun: a signing key',
    hex(32),
    inField('api.mailgun.net/v5/accounts/http_signing_key', 'http_signing_key'),
  ],
  ['Vercel: bearerToken', alnum(24), inField('api.vercel.com/v3/user/tokens', 'bearerToken')],
  [
    'Vault: client_token',
    `s.${alnum(24)}`,
    v => answers('vault.test/v1/auth/approle/login', json({auth: {client_token: v, renewable: true}})),
  ],
  [
    'Azure: secretText',
    entraSecret(),
    inField('graph.microsoft.com/v1.0/applications/7/addPassword', 'secretText'),
  ],
  [
    'Azure: primaryMasterKey',
    b64(64),
    inField('management.azure.com/databaseAccounts/acme/listKeys', 'primaryMasterKey'),
  ],
  [
    'AWS: MasterUserPassword in a form',
    alnum(20),
    v => posts('rds.us-east-1.amazonaws.com/', form({Action: 'CreateDBInstance', MasterUserPassword: v})),
  ],
  [
    'AWS: temporary credentials in XML',
    [awsKeyId('S'), b64(30), `IQoJb3JpZ2luX2Vj${b64(300)}`],
    ([id, key, token]) =>
      answers(
        'sts.amazonaws.com/?Action=AssumeRole',
        xml(
          `<Credentials><AccessKeyId>${id}</AccessKeyId><SecretAccessKey>${key}</SecretAccessKey><SessionToken>${token}</SessionToken></Credentials>`,
        ),
      ),
  ],
  [
    'AWS: the Token of a container role',
    `IQoJb3JpZ2luX2Vj${b64(300)}`,
    v =>
      answers(
        'agent.test/v2/credentials',
        json({AccessKeyId: awsKeyId('S'), SecretAccessKey: b64(30), Token: v}),
      ),
  ],
  [
    'AWS: JSON in SecretString',
    alnum(28),
    v =>
      answers(
        'secretsmanager.us-east-1.amazonaws.com/',
        json({Name: 'db', SecretString: JSON.stringify({db_password: v})}),
      ),
  ],
  ['AWS_SECRET_ACCESS_KEY in dotenv', b64(30), inDotenv('AWS_SECRET_ACCESS_KEY')],
  [
    'aws_secret_access_key in an INI file',
    b64(30),
    v => inFile(`[default]\nregion = us-east-1\naws_secret_access_key = ${v}\n`),
  ],
  ['a quoted export in a shell script', hex(32), v => inFile(`#!/bin/sh\nexport TWILIO_AUTH_TOKEN="${v}"\n`)],
  ['a dotenv file in JSON', alnum(40), inSetting(v => `PORT=3000\nSESSION_SECRET=${v}\n`)],
  ['npm: _authToken in an npmrc', uuid(), v => inFile(`//registry.test/:_authToken=${v}\n`)],
  [
    'Heroku: a config var',
    hex(128),
    v =>
      answers(
        'api.heroku.com/apps/acme/config-vars',
        json({LANG: 'C', SECRET_KEY_BASE: hex(128), JWT_SECRET: v}),
      ),
  ],
  [
    'Docker: the Env of a container',
    alnum(24),
    v =>
      answers(
        'docker.test/v1.45/containers/db/json',
        json({Config: {Env: ['PATH=/usr/bin', `POSTGRES_PASSWORD=${v}`]}}),
      ),
  ],
  [
    'Kubernetes: a name and value in a pod',
    alnum(32),
    v =>
      answers(
        'k8s.test/api/v1/pods/web',
        json({spec: {containers: [{env: [{name: 'PAYMENTS_API_KEY', value: v}]}]}}),
      ),
  ],
  [
    'Kubernetes: a name and value in YAML',
    alnum(24),
    v => answers('k8s.test/web.yaml', yaml(`env:\n  - name: DB_PASSWORD\n    value: "${v}"\n`)),
  ],
  [
    'Vercel: a key and value',
    hex(48),
    v =>
      posts(
        'api.vercel.com/v10/projects/web/env',
        json([{key: 'NEXTAUTH_SECRET', value: v, type: 'encrypted'}]),
      ),
  ],
  [
    'GitLab: a value before its key',
    alnum(32),
    v => answers('gitlab.com/api/v4/projects/7/variables', json([{value: v, key: 'DEPLOY_TOKEN'}])),
  ],
  [
    'a password in YAML',
    alnum(20),
    v => answers('config.test/database.yml', yaml(`production:\n  adapter: postgresql\n  password: ${v}\n`)),
  ],
  [
    'a password in Java properties',
    alnum(20),
    v => inFile(`server.port=8080\nspring.datasource.password=${v}\n`),
  ],
  [
    'an XML element with a prefix in its name',
    alnum(24),
    v => posts('soap.test/mail', xml(`<Account><m:SmtpPassword>${v}</m:SmtpPassword></Account>`)),
  ],
  [
    'a key and value in XML attributes',
    hex(32),
    v =>
      answers(
        'config.test/web.config',
        xml(`<appSettings><add key="PaymentApiKey" value="${v}"/></appSettings>`),
      ),
  ],
  [
    'a hidden input in HTML',
    alnum(40),
    v => answers('app.test/embed', html(`<form><input type="hidden" name="api_token" value="${v}"></form>`)),
  ],
  [
    'an object literal in a page',
    hex(40),
    v => answers('app.test/', html(`<script>window.config = {region: 'eu', apiSecret: '${v}'};</script>`)),
  ],
  [
    'an Authorization header in a log',
    alnum(40),
    inLog(v => `> GET /me HTTP/1.1\n> Authorization: Bearer ${v}`),
  ],
  [
    'OAuth: code and code_verifier',
    [urlSafe(43), urlSafe(64)],
    ([code, verifier]) =>
      posts('login.test/token', form({grant_type: 'authorization_code', code, code_verifier: verifier})),
  ],
  [
    'OAuth: code and code_verifier in JSON',
    [urlSafe(43), urlSafe(43)],
    ([code, verifier]) =>
      posts('login.test/token', json({grant_type: 'authorization_code', code, code_verifier: verifier})),
  ],
  [
    'OAuth: subject_token',
    urlSafe(48),
    v =>
      posts(
        'login.test/token',
        form({grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange', subject_token: v}),
      ),
  ],
  ['OAuth 1: consumer_secret', alnum(50), inField('api.acme.test/apps/7', 'consumer_secret')],
];

const connectionStrings = [
  [
    'PostgreSQL',
    hex(64),
    v =>
      answers(
        'api.heroku.com/apps/acme/config-vars',
        json({DATABASE_URL: `postgres://app:${v}@db.test:5432/shop`}),
      ),
  ],
  ['MySQL in dotenv', alnum(20), v => inDotenv('DATABASE_URL')(`mysql://app:${v}@db.test/shop`)],
  [
    'MongoDB with several hosts',
    alnum(16),
    inSetting(v => `mongodb://app:${v}@a.test:27017,b.test:27017/shop?replicaSet=rs0`),
  ],
  ['MongoDB SRV in a request', alnum(16), v => inMessage(`mongodb+srv://app:${v}@cluster0.db.test/shop`)],
  ['Redis with no user', alnum(32), inSetting(v => `rediss://:${v}@cache.test:6380`)],
  [
    'AMQP with an encoded password',
    `${alnum(8)}%40%2F${alnum(8)}`,
    inSetting(v => `amqps://app:${v}@queue.test/shop`),
  ],
  ['HTTPS', alnum(24), inSetting(v => `https://elastic:${v}@search.acme.test:9243`)],
  [
    'JDBC with a query',
    alnum(20),
    inSetting(v => `jdbc:postgresql://db.test/shop?user=app&password=${v}&ssl=true`),
  ],
  [
    'JDBC for SQL Server',
    alnum(20),
    inSetting(v => `jdbc:sqlserver://db.test:1433;user=app;password=${v};encrypt=true`),
  ],
  ['JDBC for Oracle', alnum(20), inSetting(v => `jdbc:oracle:thin:app/${v}@db.test:1521/shop`)],
  [
    'ADO.NET',
    `${alnum(8)}#${alnum(8)}`,
    inSetting(v => `Server=tcp:db.test,1433;User ID=app;Password=${v};Encrypt=True;`),
  ],
  [
    'ODBC',
    alnum(20),
    inSetting(v => `Driver={ODBC Driver 18 for SQL Server};Server=db.test;Uid=app;Pwd=${v};`),
  ],
  ['libpq', alnum(20), inSetting(v => `host=db.test port=5432 user=app password=${v} sslmode=require`)],
  ["Go's MySQL driver", alnum(20), inSetting(v => `app:${v}@tcp(db.test:3306)/shop?parseTime=true`)],
  [
    'Azure Storage',
    b64(64),
    inSetting(
      v => `DefaultEndpointsProtocol=https;AccountName=acme;AccountKey=${v};EndpointSuffix=core.windows.net`,
    ),
  ],
  [
    'Azure Service Bus',
    b64(32),
    inSetting(
      v => `Endpoint=sb://acme.servicebus.windows.net/;SharedAccessKeyName=Root;SharedAccessKey=${v}`,
    ),
  ],
  ['Sentry, with its secret half', hex(32), inSetting(v => `https://${hex(32)}:${v}@o7.ingest.sentry.io/7`)],
];

const encrypted = {cipher: 'aes-256-cbc', passphrase: alnum(16)};
const privateKeys = [
  [
    'RSA in PKCS #1, as a GitHub App gets it',
    privatePem('rsa', 'pkcs1'),
    inField('api.github.com/app-manifests/7/conversions', 'pem'),
  ],
  [
    'RSA in a GCP service account',
    privatePem('rsa'),
    v =>
      answers(
        'files.test/account.json',
        json({type: 'service_account', private_key_id: hex(40), private_key: v}),
      ),
  ],
  [
    'RSA in the XML of EC2',
    privatePem('rsa', 'pkcs1'),
    v => answers('ec2.amazonaws.com/?Action=CreateKeyPair', xml(`<keyMaterial>${v}</keyMaterial>`)),
  ],
  ['RSA in a form', privatePem('rsa'), v => posts('app.test/certificates', form({name: 'web', material: v}))],
  [
    'EC in SEC 1, indented in YAML',
    privatePem('p256', 'sec1'),
    v => answers('config.test/tls.yml', yaml(`tls: |\n${v.replace(/^(?=.)/gm, '  ')}`)),
  ],
  ['EC with CRLF', privatePem('p384').replaceAll('\n', '\r\n'), inFile],
  ['Ed25519 in a request', privatePem('ed25519'), v => posts('app.test/signers', json({material: v}))],
  ['DSA', armour('DSA PRIVATE KEY', keyPairs.dsa.privateKey.export({type: 'pkcs8', format: 'der'})), inFile],
  ['encrypted PKCS #8', privatePem('rsa', 'pkcs8', encrypted), inFile],
  ['encrypted PKCS #1, with headers', privatePem('rsa', 'pkcs1', encrypted), inFile],
  ['OpenSSH in HTML', openSshPair().privateKey, v => answers('app.test/keys/7', html(`<pre>${v}</pre>`))],
  [
    'PGP',
    armour('PGP PRIVATE KEY BLOCK', bytes(600)).replace('\n', '\n\n'),
    inField('app.test/keys/7', 'armored'),
  ],
];

const jwts = [
  ['under an unknown name', urlSafe(43), v => inField('acme.supabase.co/settings', 'service_role')(jwt(v))],
  ['in a path', urlSafe(43), v => gets(`app.test/verify/${jwt(v)}`)],
  [
    'in an assertion',
    urlSafe(342),
    v => posts('oauth2.googleapis.com/token', form({assertion: jwt(v, {iss: 'robot'}, 'RS256')})),
  ],
  [
    'in a kubeconfig',
    urlSafe(342),
    v =>
      answers(
        'k8s.test/kubeconfig',
        yaml(`users:\n- name: ci\n  user:\n    token: ${jwt(v, {sub: 'ci'}, 'RS256')}\n`),
      ),
  ],
];

const kubernetesSecret = data => answers('k8s.test/api/v1/secrets/web', json({kind: 'Secret', data}));
const inBase64 = [
  ['Kubernetes: a vendor token', github('p'), v => kubernetesSecret({ci: base64(v)})],
  [
    'Kubernetes: a connection string',
    alnum(24),
    v => kubernetesSecret({url: base64(`postgres://app:${v}@db.test/shop`)}),
  ],
  ['Kubernetes: a TLS key', privatePem('p256'), v => kubernetesSecret({'tls.key': base64(v)})],
  ['Kubernetes: a JWT', urlSafe(342), v => kubernetesSecret({ci: base64(jwt(v, {sub: 'ci'}, 'RS256'))})],
  [
    'GCP: privateKeyData',
    privatePem('rsa'),
    v =>
      inField(
        'iam.googleapis.com/v1/serviceAccounts/7/keys',
        'privateKeyData',
      )(base64(JSON.stringify({type: 'service_account', private_key: v}))),
  ],
  [
    'Docker: the auth of a config file',
    `dckr_pat_${urlSafe(27)}`,
    v => answers('files.test/config.json', json({auths: {'docker.io': {auth: base64(`ann:${v}`)}}})),
  ],
  [
    'GitHub: a file that is uploaded',
    slack('b'),
    v =>
      posts(
        'api.github.com/repos/acme/app/git/blobs',
        json({encoding: 'base64', content: base64(`PORT=3000\nBOT=${v}\n`)}),
      ),
  ],
  [
    'GitHub: a file in wrapped lines',
    sendGrid(),
    v =>
      answers(
        'api.github.com/repos/acme/app/contents/.env',
        json({encoding: 'base64', content: base64(`MAIL=${v}\nPORT=3000\n`).replace(/.{60}/g, '$&\n')}),
      ),
  ],
];

/** Nothing marks these but the variable, last in the row, that holds them. */
const byVariable = [
  ['in a path', lower(28), v => gets(`rates.test/${v}/latest`), 'RATES_API_KEY'],
  ['under an unknown name', alnum(24), v => posts('api.acme.test/jobs', json({who: v})), 'ACME_TOKEN'],
  ['in an error', alnum(20), inLog(v => `Login as app/${v} failed`), 'WAREHOUSE_PASSWORD'],
  ['named after its environment', alnum(24), inMessage, 'API_KEY_PROD'],
  ['made of words', 'correct-horse-battery', inMessage, 'DB_PASSWORD'],
];

const chosen = () => `Tr0ub${alnum(7)}!x`;
const inOtherNotations = [
  ['after a colour code', github('p'), inLog(v => `\x1b[32m${v}\x1b[0m`)],
  [
    'after a colour code in JSON',
    github('p'),
    v => inField('ci.test/jobs/8', 'log')(`\x1b[1;32m${v}\x1b[0m`),
  ],
  [
    'JSON in a query',
    chosen(),
    v => gets(`api.test/graphql?variables=${encodeURIComponent(JSON.stringify({password: v}))}`),
  ],
  [
    'JSON in a form',
    chosen(),
    v => posts('api.test/rpc', form({data: JSON.stringify({name: 'a b', password: v})})),
  ],
  [
    'JSON in an attribute',
    alnum(32),
    v => answers('app.test/', html(`<div data-page="{&quot;access_token&quot;:&quot;${v}&quot;}"></div>`)),
  ],
  [
    'an object with a value',
    chosen(),
    v => posts('okta.test/users', json({credentials: {password: {value: v}}})),
  ],
  [
    'an output of Terraform',
    alnum(32),
    v => answers('state.test/prod', json({outputs: {db_password: {sensitive: true, value: v}}})),
  ],
  [
    'a member in XML-RPC',
    chosen(),
    v =>
      posts(
        'blog.test/xmlrpc',
        xml(`<member><name>password</name><value><string>${v}</string></value></member>`),
      ),
  ],
  [
    'a property list',
    alnum(32),
    v => answers('mdm.test/7', xml(`<dict><key>api_key</key><string>${v}</string></dict>`)),
  ],
  ['a pair in an array', alnum(32), v => answers('hooks.test/7', json({headers: [['x-api-key', v]]}))],
  ['an argument in an array', alnum(24), v => answers('ci.test/jobs/9', json({args: ['--password', v]}))],
  ['a flag', alnum(24), inLog(v => `+ deploy --api-token ${v} --fast`)],
  ["curl's user", alnum(24), inLog(v => `+ curl -s -u deploy:${v} https://files.test/`)],
  ['SQL', chosen(), v => posts('db.test/query', json({query: `CREATE USER ann WITH PASSWORD '${v}'`}))],
  [
    'a JSON Web Key',
    urlSafe(43),
    v => answers('keys.test/7', json({kty: 'EC', crv: 'P-256', x: urlSafe(43), d: v})),
  ],
  [
    'a session in a path',
    hex(32).toUpperCase(),
    v => answers('app.test/in', redirect(`/home;jsessionid=${v}`)),
  ],
  ['a password in groups', 'qhzk wmrt bxpl vjdn', v => answers('blog.test/passwords', json({password: v}))],
];

/** These might be ids, so a warning will do. */
const suspicious = [
  [
    'a session in SOAP',
    alnum(80),
    v => answers('crm.test/login', xml(`<result><sessionId>${v}</sessionId></result>`)),
  ],
  ["a secret store's value", alnum(40), inField('vault.test/secrets/db', 'value')],
  [
    'a column',
    alnum(40),
    v => answers('iam.test/keys.csv', typed('text/csv', `User,Secret access key\nann,${v}\n`)),
  ],
  ['a subprotocol', alnum(40), v => gets('ws.test/', {'Sec-WebSocket-Protocol': `bearer, ${v}`})],
  [
    'a field of msgpack',
    alnum(30),
    v =>
      answers(
        'api.test/in',
        typed('application/msgpack', Buffer.from(`\x81\xacaccess_token\xbe${v}`, 'latin1')),
      ),
  ],
  ['a long value under key in an answer', alnum(40), inField('api.acme.test/integrations/7', 'key')],
  [
    'a long value under key in a request',
    alnum(40),
    v => posts('mandrillapp.com/api/1.0/users/ping', json({key: v})),
  ],
  ['a long value in an unknown path', alnum(40), v => gets(`rates.test/v6/${v}/latest/USD`)],
  [
    'a long value in the path of an unknown webhook',
    urlSafe(48),
    v => posts(`alerts.test/hooks/${v}`, json({text: 'Deployed'})),
  ],
];

const casesOf = (group, rows) =>
  rows.map(([name, value, place, variable]) => ({
    group,
    name,
    values: [value].flat(),
    exchange: place(value),
    environment: variable ? {[variable]: value} : {},
    mayWarn: rows === suspicious,
  }));

module.exports = Object.entries({
  'with a vendor prefix': byPrefix,
  'in a URL': inUrls,
  'under a telling name': byName,
  'in another notation': inOtherNotations,
  'in a connection string': connectionStrings,
  'that is a private key': privateKeys,
  'that is a JWT': jwts,
  'in base64': inBase64,
  'that a variable holds': byVariable,
  'that is only suspicious': suspicious,
}).flatMap(([group, rows]) => casesOf(group, rows));
