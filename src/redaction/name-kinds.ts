import {BoundedCache} from '../support/bounded-cache';

/**
 * What the end of a name says about its value. A person may have chosen a `password` or a `secret`; a `token` is made by a
 * machine. A `key` is as often data, and a `code` is a credential only in OAuth.
 */
export type NameKind = 'password' | 'secret' | 'token' | 'key' | 'code' | 'data';

/** One of these is in every name of another kind than `data`. */
export const KEYWORDS =
  'token|secret|key|pass|pwd|credential|auth|app_?id|code|jwt|bearer|assertion|samlres|mnemonic|sess(?:ion_?)?id|cookie';

const anyOf = (words: string): string => `(?:${words.trim().split(/\s+/).join('|')})`;

/** `secret_value`, `apiKey2` and `API_KEY_PROD` are a secret and two keys. */
const FILLER = new RegExp(
  `(?: ${anyOf(`value string text data plain plaintext raw b64 base64 hex pem \\d+
    prod production staging dev test live sandbox ci`)})+$`,
);
const PAGING_OR_ID = anyOf(`
  page paging pagination next prev previous continuation continue cursor marker sync delta skip resume resumption bookmark seek more
  scroll forward
  backward start starting end last first offset after before change sequence batch idempotency idempotence dedup
  deduplication request concurrency lock version search query result card payment source base quote from to input
  output buy sell native reward stop eos bos pad unk public publishable`);
const DATA_TOKEN = new RegExp(`(?:^| )${PAGING_OR_ID} ?(?:token|secret)$|pag(?:e|ing|ination) `);
const SECRET_KEY = new RegExp(
  `${anyOf(`api access secret private priv auth app application client license licence signing sign encryption master
    account subscription consumer service admin shared stream write read deploy server webhook hmac session developer
    integration routing insert ingest security root personal user bot merchant sas storage restricted live transaction`)} ?key$`,
);
const DATA_KEY = new RegExp(
  `(?:^| )(?:${PAGING_OR_ID}|${anyOf(`
    pub partition sort row range hash object cache foreign group issue project entity item file s3 index shard dedupe
    unique lookup evaluated host ssh websocket site verify verification fingerprint resource message record`)}) ?key$`,
);

const wordsOf = (name: string): string =>
  name
    .replace(
      /(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=[a-z]{3}|[A-Z]{3})(?<!base|BASE)(?=\d)/g,
      ' ',
    )
    .toLowerCase()
    .replace(/[^a-z\d]+/g, ' ')
    .trim();

const ANY_KEYWORD = new RegExp(KEYWORDS, 'i');

function kindOf(name: string): NameKind {
  // The patterns above take milliseconds to compile.
  if (!ANY_KEYWORD.test(name.replace(/[^a-z\d]/gi, ''))) return 'data';
  const words = wordsOf(name).replace(FILLER, '');
  if (/(?:passw(?:or)?d|passphrase|passcode|(?:^| )(?:pwd|pass|mnemonic))$/.test(words)) return 'password';
  if (DATA_TOKEN.test(words) || (DATA_KEY.test(words) && !SECRET_KEY.test(words))) return 'data';
  if (words.endsWith('secret')) return 'secret';
  const isToken =
    /(?:token|credentials?|authorization|assertion|saml ?response|secret id|secret key base|code verifier)$/.test(
      words,
    ) ||
    /(?:^| )(?:auth|jwt|bearer)$|^(?:appid|jsessionid|phpsessid)$|(?:auth|authorization|device) code$/.test(
      words,
    );
  if (isToken || SECRET_KEY.test(words)) return 'token';
  if (words === 'code') return 'code';
  return /(?:^| )keys?$|^(?:(?:set )?cookie|session ?id)$|(?:token|secret|password|(?:recovery|backup) code)s$/.test(
    words,
  )
    ? 'key'
    : 'data';
}

const kinds = new BoundedCache<string, NameKind>(4000);

export const kindOfName = (name: string): NameKind => kinds.get(name) ?? kinds.set(name, kindOf(name));

export const isSecretKind = (name: string): boolean =>
  ['password', 'secret', 'token'].includes(kindOfName(name));

/** As often a resource's id as a login. */
export const namesSession = (name: string): boolean => /session[_-]?id$/i.test(name);

const DATA_NAME = new RegExp(
  `(?:^| )(?:${PAGING_OR_ID}|${anyOf(`
    ids? [ug]uid sid sku slug name path ref rev revision sha sha\\d+ md5 hash digest checksum etag fingerprint commit
    state nonce challenge signature trace tag address addr \\d+`)})(?: token| key)?$`,
);

/** An id, a digest or a place in a list, however random its value. */
export const namesData = (name: string): boolean => DATA_NAME.test(wordsOf(name));
