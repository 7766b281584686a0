/** The tokens that say who issued them: a label, the start, and what follows it. All are RegExp sources. */
const VENDORS: [label: string, prefix: string, body: string][] = [
  ['github_token', 'gh[pousr]_', '[A-Za-z0-9_]{30,255}'],
  ['github_token', 'github_pat_', '\\w{50,255}'],
  [
    'gitlab_token',
    'gl(?:pat|dt|rt|ptt|cbt|ft|imt|oas|soat|ffct|agent|wt)-|GR1348941',
    '[\\w-]{20,}(?:\\.\\w{2}\\.\\w{9})?',
  ],
  ['npm_token', 'npm_', '[A-Za-z0-9]{30,}|\\w{36}'],
  ['pypi_token', 'pypi-Ag', '[\\w-]{40,}'],
  ['rubygems_token', 'rubygems_', '[a-f\\d]{48}'],
  ['nuget_key', 'oy2', '[a-z\\d]{43}'],
  ['docker_token', 'dckr_[op]at_', '[\\w-]{24,}'],
  ['jfrog_token', 'AKCp|cmVmdGtu', '[A-Za-z0-9]{56,}'],
  [
    'slack_token',
    '(?:xoxe\\.)?(?:xox[abceoprsd]|xapp)-',
    '(?=[\\w-]{0,60}\\d)[A-Za-z0-9]+(?:-[A-Za-z0-9]+){1,8}|[A-Za-z0-9]{24,}',
  ],
  ['stripe_key', '[sr]k_(?:live|test|prod)_', '[A-Za-z0-9]{16,}'],
  ['webhook_secret', 'whsec_', '[A-Za-z0-9+/]{24,}={0,2}'],
  ['client_secret', '(?:pi|seti|src|cs_test|cs_live)_[A-Za-z0-9]{14,60}_secret_', '[A-Za-z0-9]{16,}'],
  ['square_token', 'sq0(?:atp|csp|csb)-', '[\\w-]{22,}'],
  ['square_token', 'EAAA', '[\\w-]{60}'],
  ['shopify_token', 'shp(?:at|ca|pa|ss)_', '[A-Za-z0-9]{32,}'],
  ['vault_token', 'hv[sbr]\\.', '[\\w-]{20,}'],
  ['vault_token', 's\\.', '(?=[a-z]*[A-Z])(?=[A-Za-z]*\\d)[A-Za-z0-9]{24}(?![.(])'],
  ['terraform_token', '[A-Za-z0-9]{14}\\.atlasv1\\.', '[\\w=-]{50,}'],
  ['pulumi_token', 'pul-', '[a-f\\d]{40}'],
  ['doppler_token', 'dp\\.(?:pt|st|sa|ct|scim|audit)\\.(?:[a-z\\d_-]{2,35}\\.)?', '[A-Za-z0-9]{40,44}'],
  ['onepassword_token', 'ops_ey', '[A-Za-z0-9+/_-]{100,}={0,2}'],
  ['age_key', 'AGE-SECRET-KEY-1', '[A-Z\\d]{58}'],
  ['anthropic_key', 'sk-ant-[a-z]{3,5}\\d\\d-', '[\\w-]{30,}'],
  ['openai_key', 'sk-(?:proj|svcacct|admin|or-v1|None)-', '[\\w-]{30,}'],
  ['openai_key', 'sk-', '[A-Za-z0-9]{32,}'],
  ['groq_key', 'gsk_', '[A-Za-z0-9]{40,}'],
  ['xai_key', 'xai-', '[A-Za-z0-9]{60,}'],
  ['perplexity_key', 'pplx-', '[A-Za-z0-9]{40,}'],
  ['huggingface_token', 'hf_|api_org_', '[A-Za-z0-9]{30,}'],
  ['replicate_token', 'r8_', '[A-Za-z0-9]{35,}'],
  ['langsmith_key', 'lsv2_(?:pt|sk)_', '[a-f\\d]{32}_[a-f\\d]{10}'],
  ['pinecone_key', 'pcsk_', '\\w{50,}'],
  ['nvidia_key', 'nvapi-', '[\\w-]{50,}'],
  ['aws_key_id', 'AKIA|ASIA|ABIA|ACCA', '[A-Z\\d]{16}'],
  ['bedrock_key', 'ABSK|bedrock-api-key-', '[A-Za-z0-9+/]{100,}={0,2}'],
  ['alibaba_key_id', 'LTAI', '[A-Za-z0-9]{20}'],
  ['google_key', 'AIza', '[\\w-]{35}'],
  ['google_token', 'ya29\\.(?:[a-z]\\.)?', '[\\w-]{30,}'],
  ['google_token', '1//0', '[\\w-]{40,}'],
  ['google_secret', 'GOCSPX-', '[\\w-]{24,}'],
  ['azure_secret', '[\\w~.]{3}\\dQ~', '[\\w~.-]{31,34}'],
  ['digitalocean_token', 'do[opr]_v1_', '[a-f\\d]{64}'],
  ['heroku_key', 'HRKU-', '[\\w-]{36,}'],
  ['vercel_token', 'vc[piark]_', '[A-Za-z0-9]{20,}'],
  ['netlify_token', 'nf[pcoub]_', '[A-Za-z0-9]{36,}'],
  ['fly_token', 'fo1_|fm[12][ar]?_', '[\\w+/-]{40,}={0,2}'],
  ['supabase_key', 'sbp_|sb_secret_', '[\\w-]{30,}'],
  ['planetscale_token', 'pscale_(?:tkn|pw|oauth)_', '[\\w=.-]{32,}'],
  ['databricks_token', 'dapi', '[a-fA-F\\d]{32}(?:-\\d)?'],
  ['tailscale_key', 'tskey-[a-z]+-', '[A-Za-z0-9]{8,}-[A-Za-z0-9]{20,}'],
  ['sendgrid_key', 'SG\\.', '[\\w-]{16,}\\.[\\w-]{30,}'],
  ['mailgun_key', 'key-', '[a-f\\d]{32}'],
  ['mailchimp_key', '', '[a-f\\d]{32}-us\\d\\d?'],
  ['brevo_key', 'x(?:keysib|smtpsib)-', '[a-f\\d]{64}-[A-Za-z0-9]{16}'],
  ['resend_key', 're_', '[A-Za-z0-9]{8}_[A-Za-z0-9]{24}'],
  ['twilio_key', 'SK', '[a-f\\d]{32}'],
  ['telegram_token', '', '\\d{8,10}:AA[\\w-]{33}'],
  ['discord_token', '', '[MNO][TDjz][\\w-]{22,26}\\.[\\w-]{6}\\.[\\w-]{27,40}'],
  ['facebook_token', 'EAA[B-Z]', '[A-Za-z0-9]{100,}'],
  ['linear_key', 'lin_(?:api|oauth)_', '\\w{32,}'],
  ['notion_token', 'ntn_', '[A-Za-z0-9]{40,}'],
  ['notion_token', 'secret_', '[A-Za-z0-9]{43}'],
  ['atlassian_token', 'AT[AC]TT3', '[\\w=-]{100,}'],
  ['airtable_token', 'pat[A-Za-z0-9]{14}\\.', '[a-f\\d]{64}'],
  ['hubspot_token', 'pat-[a-z]{2}\\d-', '[a-f\\d-]{36}'],
  ['figma_token', 'fig[dur]_', '[\\w-]{40,}'],
  ['dropbox_token', 'sl\\.(?:u\\.)?', '[\\w-]{130,}'],
  ['contentful_token', 'CFPAT-', '[\\w-]{40,}'],
  ['postman_key', 'PMAK-', '[a-f\\d]{24}-[a-f\\d]{34}'],
  ['grafana_token', 'glc_', '[A-Za-z0-9+/]{32,}={0,2}'],
  ['grafana_token', 'glsa_', '\\w{32,}'],
  ['newrelic_key', 'NR(?:AK|II|IQ|RA)-', '[\\w-]{27,}'],
  ['sentry_token', 'sntry[su]_', '[\\w+/=]{60,}'],
  ['sonar_token', 'sq[upa]_', '[a-f\\d]{40}'],
  ['dynatrace_token', 'dt0[cs]\\d\\d\\.', '[A-Z\\d]{8,24}\\.[A-Z\\d]{64}'],
  ['posthog_key', 'phx_', '[A-Za-z0-9]{40,}'],
  ['circleci_token', 'CCI(?:PAT|PRJ)_', '\\w{50,}'],
  ['buildkite_token', 'bk(?:ua|aa|ar|ct)_', '\\w{40,}'],
];

/** It starts a word, or follows an escape or a terminal's colour code. */
const START = String.raw`(?:(?<![A-Za-z0-9])|(?<=%[\dA-Fa-f]{2}|=3D|\\[nrt]|\\u00[\dA-Fa-f]{2}|^\d{0,2}m))`;
const TOKENS = new RegExp(
  `${START}(?:${VENDORS.map(([, prefix, body]) => `(${prefix})(?:${body})`).join('|')})(?![A-Za-z0-9])`,
  'g',
);

export const isVendorPrefix = (text: string): boolean =>
  VENDORS.some(([, prefix]) => new RegExp(`^(?:${prefix})$`).test(text));

export interface VendorToken {
  label: string;
  start: number;
  end: number;
  prefix: string;
}

/** These starts are so short that base64 has them by chance, unless they stand alone. */
const isWithinBase64 = (text: string, {start, end, prefix}: VendorToken): boolean =>
  prefix.length < 5 &&
  /[\w+/-]{40}$/.test(text.slice(Math.max(0, start - 40), start)) &&
  /^[\w+/-]{20}/.test(text.slice(end, end + 20));

export function vendorTokensIn(text: string): VendorToken[] {
  const found: VendorToken[] = [];
  TOKENS.lastIndex = 0;
  for (let match; (match = TOKENS.exec(text));) {
    const group = match.findIndex((prefix, i) => i > 0 && prefix !== undefined);
    const token = {
      label: VENDORS[group - 1][0],
      start: match.index,
      end: TOKENS.lastIndex,
      prefix: match[group],
    };
    const isExample = /^[xX*_-]+$|__(?:secret|redacted)_/.test(match[0].slice(token.prefix.length));
    if (!isExample && !isWithinBase64(text, token)) found.push(token);
  }
  return found;
}
