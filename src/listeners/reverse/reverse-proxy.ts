import {EMPTY} from '../../message/body';
import type {ProxyRequest} from '../../message/request';
import {hasBody, type ProxyResponse} from '../../message/response';
import type {Origin} from '../../message/url';
import type {Client} from '../../pipeline/exchange';
import {OriginSwap} from './origin-swap';
import {type Message, swapBody, swapHeaders} from './swap-message';

/**
 * Stands between a client, which knows the proxy as `own`, and the target. Each sees only the origin that it knows,
 * so no link takes the client past the proxy, and no snapshot depends on the proxy's port.
 */
export class ReverseProxy {
  readonly #toTarget: OriginSwap;
  readonly #toOwn: OriginSwap;
  /** Replays share their responses, so each is worked on once. */
  readonly #swapped = new WeakMap<ProxyResponse, ProxyResponse>();

  constructor(
    own: Origin,
    private readonly target: Origin,
  ) {
    this.#toTarget = new OriginSwap(own, target);
    this.#toOwn = new OriginSwap(target, own);
  }

  forward(request: ProxyRequest, client: Client, handle: (client: Client) => unknown): void {
    const {method, body} = request;
    request.origin = this.target;
    request.path = this.#toTarget.inText(request.path);
    request.headers = swapHeaders(request.headers, this.#toTarget).set('Host', this.target.host);
    const {headers} = request;
    void withValue(body === EMPTY ? {headers, body} : swapBody({headers, body}, this.#toTarget), swapped => {
      Object.assign(request, swapped);
      handle({
        incoming: client.incoming,
        get left() {
          return client.left;
        },
        onLeave: listener => client.onLeave(listener),
        reset: () => client.reset(),
        send: response => withValue(this.#leadBack(response, method), answer => client.send(answer)),
      });
    });
  }

  #leadBack(response: ProxyResponse, method: string): ProxyResponse | Promise<ProxyResponse> {
    // The proxy's own messages name the backend on purpose.
    const known = response.headers.has('x-hcp-error') ? response : this.#swapped.get(response);
    if (known) return known;
    const message: Message = {headers: swapHeaders(response.headers, this.#toOwn), body: response.body};
    return withValue(hasBody(method, response.status) ? swapBody(message, this.#toOwn) : message, swapped => {
      const answer = {...response, ...swapped};
      if (Buffer.isBuffer(response.body) && Buffer.isBuffer(answer.body)) this.#swapped.set(response, answer);
      return answer;
    });
  }
}

/** As `then`, but a replay from memory waits for nothing. */
const withValue = <T extends Message, R>(
  value: T | Promise<T>,
  use: (value: T) => R | Promise<R>,
): R | Promise<R> => ('then' in value ? value.then(use) : use(value));
