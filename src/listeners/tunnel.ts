import type {IncomingHttpHeaders} from 'node:http';
import type {Socket} from 'node:net';
import type Tls from 'node:tls';
import type {CertificateAuthority} from '../certificates/authority';
import type * as TrustHintModule from '../certificates/trust-hint';
import {QUIET_CONNECT_HEADER} from '../intercept/markers';
import {ignore} from '../message/body';
import {splice} from '../message/splice';
import {authorityOf, type Origin, parseOrigin} from '../message/url';
import type {Reporter} from '../pipeline/report';
import type {RuleSet} from '../rules/rule-set';
import {monotonicNow} from '../support/clock';
import {debugChannel} from '../support/debug';
import {asError, codeOf, type ErrorKind, labelOf} from '../support/errors';
import {forgetPause, onceHandshakeDone} from '../support/internals/sockets';
import {lazyModule} from '../support/lazy';
import {clearTimeout, setTimeout} from '../support/timers';
import type {Upstream} from '../upstream/upstream';
import {type Protocol, sniff} from './sniff';

const trustHintModule = lazyModule<typeof TrustHintModule>(`${__dirname}/../certificates/trust-hint`);

const tls = lazyModule<typeof Tls>('node:tls');

const debug = debugChannel('listeners');

export interface TunnelContext {
  /** False in `replay` mode, which makes no connection. */
  canConnect: boolean;
  upstream: Upstream;
  reporter: Reporter;
  rules: RuleSet;
  authority: () => CertificateAuthority;
}

/** How long a client may be silent before the backend is given the chance to speak first. */
const SILENCE_MS = 1000;
/** A client that checks the certificate after the handshake has done so within this time. */
const VERDICT_MS = 500;

/** Hands a socket to the HTTP server for its protocol. `origin` is where a tunnel leads. */
export type Serve = (socket: Socket, protocol: Protocol, origin?: Origin) => void;

/** Tells the client, in its own protocol, whether it has its tunnel. A refusal ends the connection. */
export type TunnelReply = (refusal?: {kind: ErrorKind; text: string}) => void;

/** Looks inside tunnels: decrypts TLS, hands HTTP to the server, and relays anything else. */
export class Tunnels {
  /** Where each tunnel leads. */
  readonly targets = new WeakMap<Socket, Origin>();

  constructor(
    private readonly context: TunnelContext,
    private readonly serveHttp: Serve,
  ) {}

  async open(
    socket: Socket,
    target: Origin,
    reply: TunnelReply,
    headers: IncomingHttpHeaders = {},
  ): Promise<void> {
    const isPlain = headers[QUIET_CONNECT_HEADER] === 'plain';
    this.targets.set(socket, target);
    const errorListeners: ((error: Error) => unknown)[] = [];
    const {rules, reporter, upstream} = this.context;
    const {hostname, port} = target;
    const plain = parseOrigin(`http://${authorityOf(target)}`);
    let replied = false;
    try {
      const isBypassed = upstream.isBypassed(target) && !rules.takesRaw(target);
      socket.pause();
      const choice = isBypassed
        ? 'tunnel'
        : await rules.chooseFor(target, {
            hostname,
            port,
            headers,
            plain: isPlain || port === 80,
            socket,
            onError: listener => void errorListeners.push(listener),
          });
      debug?.('tunnel to port %d: %s', port, describeChoice(choice));
      if (choice === false) return reply({kind: 'blocked', text: 'Blocked by a rule.'});
      const backend =
        choice === 'tunnel' ? await this.#connectFor(socket, plain, isPlain ? plain : target) : undefined;
      if (backend && !isBypassed) reporter.tunnel(authorityOf(target));
      reply();
      replied = true;
      if (backend) await splice(socket, backend);
      else if (typeof choice === 'function') await choice(handOver(socket));
      else if (!socket.destroyed) this.#lookInside(socket, target, plain);
    } catch (error) {
      const {name, message} = asError(error);
      debug?.('tunnel to port %d: failed: %s', port, labelOf(error));
      reporter.warn(`Closed the tunnel to ${hostname}:${port}: ${message}`);
      await Promise.allSettled(errorListeners.map(async listener => listener(asError(error))));
      if (replied) socket.destroy();
      else reply({kind: 'upstream', text: `${name}: ${message}`});
    }
  }

  /** Gives up when the client leaves. One that has only finished sending gets a moment longer. */
  async #connectFor(socket: Socket, origin: Origin, asked?: Origin): Promise<Socket> {
    const call = new AbortController();
    const giveUp = (): void => call.abort(new Error('the client left before the backend was reached'));
    let timer: NodeJS.Timeout | undefined;
    const onEnd = (): void => void (timer = setTimeout(giveUp, SILENCE_MS));
    if (socket.destroyed) giveUp();
    else if (socket.readableEnded) onEnd();
    socket.on('close', giveUp).on('end', onEnd);
    try {
      return await this.context.upstream.connect(origin, call.signal, asked);
    } finally {
      clearTimeout(timer);
      socket.off('close', giveUp).off('end', onEnd);
    }
  }

  #lookInside(socket: Socket, target: Origin, plain: Origin): void {
    const stopProbing = this.#probeWhileSilent(socket, plain);
    sniff(socket, protocol => {
      stopProbing();
      if (protocol === 'tls')
        this.decrypt(socket, target, ['h2', 'http/1.1'], (secured, inner) =>
          this.#serve(secured, target, inner),
        );
      else this.#serve(socket, plain, protocol);
    });
    try {
      // While the client prepares its hello. If that is TLS, `decrypt` reports a failure.
      if (target.port === 443) this.context.authority().contextFor(target.hostname);
    } catch {}
  }

  #serve(socket: Socket, origin: Origin, protocol: Protocol): void {
    debug?.(
      'tunnel to port %d: carries %s %s',
      origin.port,
      protocol,
      origin.secure ? 'inside TLS' : 'in clear text',
    );
    if (protocol === 'http1' || protocol === 'http2') this.serveHttp(socket, protocol, origin);
    else this.#relay(socket, origin);
  }

  /** Poses as `target`, and calls back with what the client speaks inside. */
  decrypt(
    socket: Socket,
    target: Pick<Origin, 'host' | 'hostname'>,
    preferred: string[],
    found: (secured: Socket, protocol: Protocol) => void,
  ): void {
    const {authority, reporter} = this.context;
    let secured: Tls.TLSSocket;
    try {
      secured = new (tls().TLSSocket)(socket, {
        isServer: true,
        ALPNCallback: ({protocols}) => preferred.find(name => protocols.includes(name)) ?? protocols[0],
        secureContext: authority().contextFor(target.hostname),
        SNICallback: (name, done) => {
          try {
            done(null, authority().contextFor(name));
          } catch (error) {
            done(asError(error));
          }
        },
      });
    } catch (error) {
      reporter.warn(`Cannot serve HTTPS for ${target.host}: ${asError(error).message}`);
      return void socket.destroy();
    }
    const hint = (): void => {
      const {trustHint} = trustHintModule();
      reporter.warn(trustHint(target.host, authority().info));
    };
    onLikelyRejection(secured, hint);
    secured.on('error', error => {
      debug?.('closing a TLS connection with a client: %s', labelOf(error));
      secured.destroy();
    });
    // An end that came with the first bytes is one that TLS never hears of.
    socket.once('end', () => secured.destroy());
    sniff(secured, protocol => found(secured, protocol));
  }

  #relay(socket: Socket, origin: Origin): void {
    const {canConnect, reporter} = this.context;
    const fail = (reason: string): void => {
      reporter.warn(
        `Closed a tunnel to ${origin.hostname}:${origin.port} that does not carry HTTP: ${reason}`,
      );
      socket.destroy();
    };
    if (!canConnect) return fail('replay mode makes no connection.');
    this.#connectFor(socket, origin).then(
      backend => {
        reporter.tunnel(authorityOf(origin));
        return splice(socket, backend);
      },
      (error: Error) => fail(error.message),
    );
  }

  /** In protocols such as SMTP and SSH the server speaks first. Returns the way to call the probe off. */
  #probeWhileSilent(socket: Socket, origin: Origin): () => void {
    if (!this.context.canConnect) return ignore;
    let probe: Promise<Socket> | undefined;
    let call: AbortController | undefined;
    const stop = (): void => {
      call?.abort();
      clearTimeout(timer);
      socket.off('close', stop);
      probe?.then(backend => backend.destroy(), ignore);
    };
    const timer = setTimeout(() => {
      call = new AbortController();
      probe = this.context.upstream.connect(origin, call.signal);
      probe.then(backend => {
        backend.once('data', (greeting: Buffer) => {
          debug?.('tunnel to port %d: relayed, as the backend spoke first', origin.port);
          this.context.reporter.tunnel(authorityOf(origin));
          socket.off('close', stop).removeAllListeners('data').removeAllListeners('end').write(greeting);
          void splice(socket, backend);
        });
      }, ignore);
    }, SILENCE_MS);
    socket.once('close', stop);
    return stop;
  }
}

function describeChoice(choice: Awaited<ReturnType<RuleSet['chooseFor']>>): string {
  if (choice === false) return 'blocked by a rule';
  if (choice === 'tunnel') return 'relayed unread, as a rule asks';
  return typeof choice === 'function' ? 'handed to a rule' : 'looking inside';
}

/** Some clients send an alert when they reject a certificate; others, Node among them, just hang up. */
function onLikelyRejection(secured: Tls.TLSSocket, listener: () => void): void {
  let verdictDue = Infinity;
  onceHandshakeDone(secured, () => {
    // Before TLS 1.3, Node finishes the handshake first. Browsers, which drop unused connections, speak 1.3.
    verdictDue = secured.getProtocol() === 'TLSv1.3' ? 0 : monotonicNow() + VERDICT_MS;
  });
  const leftEarly = (): boolean => secured.bytesRead === 0 && monotonicNow() < verdictDue;
  secured.once('end', () => leftEarly() && listener());
  secured.on('error', error => {
    if (leftEarly() || /ALERT_(UNKNOWN_CA|.*CERTIFICATE)/.test(codeOf(error) ?? '')) listener();
  });
}

/** Makes a socket behave as one that `net.createServer` has just accepted. */
function handOver(socket: Socket): Socket {
  socket.allowHalfOpen = false;
  forgetPause(socket);
  return socket;
}
