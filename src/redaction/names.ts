/** Names to redact besides the well-known ones, and names to leave alone. */
export interface RedactOptions {
  headers?: string[] | undefined;
  query?: string[] | undefined;
  /** JSON keys, form and multipart fields, and XML elements. */
  body?: string[] | undefined;
  /** Names of headers, parameters, fields, cookies or variables that are no secret, and paths such as `/files/*`. */
  keep?: string[] | undefined;
}

const words = (text: string): string[] => text.trim().split(/\s+/);

const FIELDS = words(`
  password passwd passphrase new_password old_password current_password confirm_password password_confirmation
  client_secret client_assertion access_token refresh_token id_token auth_token session_token api_token
  api_key api_secret app_secret secret_key private_key private_token secret_access_key oauth_token
  oauth_token_secret`);

const PARAMETERS = words(`
  token sig signature oauth_signature access_key subscription-key aws_access_key_id x-amz-credential
  x-amz-security-token x-amz-signature x-goog-credential x-goog-signature`);

const HEADERS = words(`
  authorization cookie set-cookie proxy-authorization x-authorization x-api-key x-api-secret x-api-token
  x-access-token x-auth-key x-auth-token x-client-secret x-csrf-token x-refresh-token x-session-token
  x-subject-token x-xsrf-token x-algolia-api-key x-amz-security-token x-functions-key x-goog-api-key
  x-postmark-server-token x-rapidapi-key x-registry-auth x-shopify-access-token x-vault-token circle-token
  dd-api-key dd-application-key job-token ocp-apim-subscription-key xi-api-key`);

/** `access_token`, `accessToken` and `Access-Token` are one name. */
const fold = (name: string): string => name.toLowerCase().replace(/[_-]/g, '');

/** `user[password]` counts as `password`. */
const innermost = (name: string): string => fold(/\[([^[\]]*)\]$/.exec(name)?.[1] ?? '');

export const isSessionCookieName = (name: string): boolean =>
  /sess|sid$|auth(?!ors?(?![a-z]))|token|jwt|login|remember|[cx]srf|identity|^__(host|secure)-/i.test(name);

/** The names that hold a credential whatever its value looks like. One matches whole, never in part. */
export class CredentialNames {
  readonly #kept: Set<string>;
  readonly #headers: Set<string>;
  readonly #parameters: Set<string>;
  readonly #fields: Set<string>;
  /** A RegExp source for every body field's name. */
  readonly fieldPattern: string;
  readonly enabled: boolean;

  readonly #keptPaths: RegExp[];

  /** `generated` are the patterns of values that the program makes up. */
  constructor(
    options: RedactOptions | false,
    private readonly generated: RegExp[] = [],
  ) {
    const {headers = [], query = [], body = [], keep = []} = options || {};
    this.enabled = options !== false;
    this.#kept = new Set(keep.map(fold));
    this.#keptPaths = keep
      .filter(name => name.startsWith('/'))
      .map(path => new RegExp(`^${path.replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*')}`));
    const active = (...lists: string[][]): string[] =>
      this.enabled ? lists.flat().filter(name => !this.isKept(name)) : [];
    this.#headers = new Set(active(HEADERS, FIELDS, headers).map(fold));
    this.#parameters = new Set(active(PARAMETERS, FIELDS, query).map(fold));
    this.#fields = new Set(active(FIELDS, body).map(fold));
    const patterns = active(FIELDS, body).map(name =>
      name.replace(/[^\w-]/g, '\\$&').replace(/[_-]|(?<=[a-z])(?=[A-Z])/g, '[_-]?'),
    );
    this.fieldPattern = patterns.join('|') || '(?!)';
  }

  isKept(name: string): boolean {
    return this.#kept.has(fold(name));
  }

  isKeptPath(path: string): boolean {
    return this.#keptPaths.some(pattern => pattern.test(path));
  }

  isGenerated(value: string): boolean {
    return this.generated.some(pattern => value.search(pattern) >= 0);
  }

  isHeader(name: string): boolean {
    return this.#headers.has(fold(name));
  }

  isField(name: string): boolean {
    return this.#fields.has(fold(name)) || this.#fields.has(innermost(name));
  }

  /** `key` is data unless its value has the look of an API key. */
  isParameter(name: string, value: string): boolean {
    if (name === 'key' && /^(AIza[\w-]{10,}|[a-zA-Z\d]{32,})$/.test(value))
      return this.enabled && !this.isKept(name);
    return this.#parameters.has(fold(name)) || this.#parameters.has(innermost(name));
  }
}
