import {hash, randomBytes, timingSafeEqual} from 'node:crypto';
import type {HeaderList} from '../message/headers';
import {errorResponse, type ProxyResponse} from '../message/response';
import {debugChannel} from '../support/debug';
import {asError} from '../support/errors';

/** `'user:password'`, or a function that judges the two. */
export type Auth = string | ((user: string, password: string) => boolean | Promise<boolean>);

const debug = debugChannel('listeners');

const same = (one: string, other: string): boolean =>
  timingSafeEqual(hash('sha256', one, 'buffer'), hash('sha256', other, 'buffer'));

/** Decides who may use the proxy. */
export class Guard {
  /** For `env` and `intercept()`, which then need not know a user's password. */
  readonly ownCredentials = `hcp:${randomBytes(16).toString('hex')}`;

  constructor(
    private readonly auth: Auth,
    private readonly warn: (message: string) => void,
  ) {}

  async admits(user: string, password: string): Promise<boolean> {
    const {auth} = this;
    if (same(`${user}:${password}`, this.ownCredentials)) return true;
    try {
      return typeof auth === 'string'
        ? same(`${user}:${password}`, auth)
        : Boolean(await auth(user, password));
    } catch (error) {
      this.warn(`The "auth" function threw a ${asError(error).name}, so a client was turned away.`);
      return false;
    }
  }

  /** Takes the credentials out of `headers`. A reverse proxy's client may only be able to send Authorization. */
  async admitsRequest(headers: HeaderList, isReverse = false): Promise<boolean> {
    const name = isReverse && !headers.has('proxy-authorization') ? 'authorization' : 'proxy-authorization';
    const [, encoded = ''] = /^basic +(\S+)$/i.exec(headers.get(name) ?? '') ?? [];
    const [, user, password] = /^([^:]*):(.*)$/s.exec(Buffer.from(encoded, 'base64').toString()) ?? [];
    headers.delete(name);
    return user !== undefined && this.admits(user, password);
  }

  challenge(): ProxyResponse {
    debug?.('turned away a client without the credentials that "auth" asks for');
    const response = errorResponse('auth', 'This proxy needs a user name and a password.\n');
    response.headers.append('Proxy-Authenticate', 'Basic realm="http-caching-proxy"');
    return response;
  }
}
