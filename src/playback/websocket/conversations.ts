import {hash} from 'node:crypto';
import type {Socket} from 'node:net';
import type {RecordedRequest} from '../../har/entry';
import {compareShapes, summarizeDifferences} from '../../matching/differences';
import {meansNow} from '../../matching/generated/times';
import type {Snapshot} from '../../matching/snapshot';
import {EMPTY} from '../../message/body';
import type {ProxyResponse} from '../../message/response';
import type {Shape} from '../../message/shape';
import {now} from '../../support/clock';
import {asError, MissError} from '../../support/errors';
import {setTimeout} from '../../support/timers';
import type {Call} from '../../timeline/call';
import type {Upstream} from '../../upstream/upstream';
import type {KeyedRequest} from '../keyed-request';
import type {Capture} from '../record/recording';
import type {Gate} from '../replay/waiting';
import {asRequest, type Message, timeOf} from './messages';
import {acceptCompression, grantedCompression, Peer} from './peer';
import {type Divergence, Player, type PlayerNeeds} from './player';
import {Relay} from './relay';

/** RFC 6455, section 1.3. */
const HANDSHAKE_GUID = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
const SERVER_ERROR = 1011;
/** How long a backend has to finish once the client has gone. */
const GRACE_MS = 200;

type Save = (capture: Capture) => Promise<void>;

/** A conversation's place in the timeline, and the way to store it. */
export interface Taping {
  call: Call;
  save: Save;
}

interface Live {
  begin(): Taping;
  /** To fall back on if the backend fails. */
  expired: Snapshot[];
}

interface Opened {
  response: ProxyResponse;
  startedAt: number;
  wait: number;
}

export interface ConversationNeeds extends PlayerNeeds {
  upstream: Upstream;
  warn: (message: string) => void;
}

/** Records and replays WebSocket conversations. */
export class Conversations {
  readonly #running = new Set<Promise<unknown>>();

  constructor(private readonly needs: ConversationNeeds) {}

  /** The backend's answer. If it is a switch, the conversation that follows goes to `save`. */
  async record(keyed: KeyedRequest, {call, save}: Taping): Promise<ProxyResponse> {
    const opened = await this.#open(keyed);
    const {response} = opened;
    const compression = grantedCompression(response.headers);
    if (!response.socket) return response;
    if (compression === false) {
      call.end();
      keyed.transit.outcome = 'forwarded';
      this.needs.warn(
        `${this.needs.redactor.label(keyed.transit.request)} uses an unknown WebSocket extension, so it is not recorded.`,
      );
      return response;
    }
    const backend = new Peer(response.socket, 'backend', compression);
    const upgraded = (socket: Socket): Promise<void> =>
      this.#converse(keyed, socket, compression, client =>
        this.#relay(keyed, opened, {client, backend, relay: new Relay(backend)}, {call, save}),
      );
    return {...response, upgraded};
  }

  /** With `live`, a conversation that leaves the recordings goes on with the backend. */
  replay(
    keyed: KeyedRequest,
    recorded: ProxyResponse,
    snapshots: Snapshot[],
    gate?: Gate,
    live?: Live,
  ): ProxyResponse {
    const asked = keyed.transit.request.headers;
    const headers = recorded.headers.clone();
    headers.set(
      'Sec-WebSocket-Accept',
      hash('sha1', `${asked.get('sec-websocket-key')}${HANDSHAKE_GUID}`, 'base64'),
    );
    const extensions = headers.has('sec-websocket-extensions') && acceptCompression(asked);
    if (extensions) headers.set('sec-websocket-extensions', extensions);
    else headers.delete('sec-websocket-extensions');
    const upgraded = (socket: Socket): Promise<void> =>
      this.#converse(keyed, socket, grantedCompression(headers) || undefined, async client => {
        const player = new Player(
          client,
          this.needs,
          keyed.scope.bindings,
          gate && {snapshot: snapshots[0], gate},
        );
        player.follow(snapshots);
        let divergence = await player.play();
        let failure = '';
        if (divergence && live) {
          try {
            return await this.#goLive(keyed, client, divergence, live);
          } catch (error) {
            failure = this.needs.redactor.maskText(asError(error).message);
          }
          if (player.follow(live.expired)) {
            keyed.transit.outcome = 'stale';
            this.needs.warn(
              `Served an expired conversation of ${divergence.nearest.file}, as the backend failed: ${failure}`,
            );
            divergence = await player.play();
          }
        }
        if (!divergence) return;
        const miss = this.#explain(keyed, divergence, failure);
        const reason = `hcp miss: ${miss.details.differences[0]}`.replace(/[^ -~]/g, '?');
        void client.send({code: SERVER_ERROR, data: Buffer.from(reason)});
        throw miss;
      });
    return {...recorded, headers, upgraded};
  }

  /** Once their clients are gone, conversations end and are saved by themselves. */
  async close(): Promise<void> {
    await Promise.allSettled(this.#running);
  }

  async #open({transit}: KeyedRequest): Promise<Opened> {
    const startedAt = now();
    const {left} = transit.client;
    // Once there is a socket, it outlives the client for a moment, for the close to go through.
    const call = new AbortController();
    left.addEventListener('abort', () => setTimeout(() => call.abort(left.reason), GRACE_MS).unref(), {
      once: true,
    });
    left.throwIfAborted();
    const response = await this.needs.upstream.send(transit.request, call.signal);
    return {response, startedAt, wait: now() - startedAt};
  }

  #converse(
    {transit}: KeyedRequest,
    socket: Socket,
    compression: object | undefined,
    talk: (client: Peer) => Promise<void>,
  ): Promise<void> {
    const client = new Peer(socket, 'client', compression);
    client.observer = transit.onMessage;
    const running = talk(client).finally(() => {
      this.#running.delete(running);
      client.end();
    });
    this.#running.add(running);
    return running;
  }

  async #goLive(keyed: KeyedRequest, client: Peer, {played}: Divergence, live: Live): Promise<void> {
    const opened = await this.#open(keyed);
    const {socket, headers, status} = opened.response;
    const compression = grantedCompression(headers);
    if (!socket || compression === false) throw new Error(`its answer (${status}) was no plain WebSocket`);
    const backend = new Peer(socket, 'backend', compression);
    const relay = new Relay(backend);
    await relay.catchUp(played);
    keyed.transit.outcome = 'recorded';
    const taping = live.begin();
    taping.call.answered(status, 'backend');
    await this.#relay(keyed, opened, {client, backend, relay}, taping);
  }

  async #relay(
    {transit}: KeyedRequest,
    opened: Opened,
    ends: {client: Peer; backend: Peer; relay: Relay},
    {call, save}: Taping,
  ): Promise<void> {
    const {client, backend, relay} = ends;
    call.take.progress = () => relay.events?.length ?? 0;
    await relay.run(client, async () => {
      const receive = now() - opened.startedAt - opened.wait;
      const fault = client.fault ?? backend.fault;
      if (relay.events && !fault)
        return save({...opened, body: EMPTY, receive, conversation: [...relay.events]});
      transit.outcome = 'forwarded';
      this.needs.warn(
        `The conversation on ${this.needs.redactor.label(transit.request)} is not recorded: ${fault ?? 'it is over 64 MiB'}.`,
      );
    });
    call.end();
    backend.end();
  }

  #explain(
    {transit, scope}: KeyedRequest,
    {frame, index, nearest, expected}: Divergence,
    backendFailure: string,
  ): MissError {
    const {keys} = this.needs;
    const requestOf = (message: Message): RecordedRequest =>
      keys.restate(asRequest(nearest.request, message));
    const shapeOf = (request: RecordedRequest, time: number): Shape =>
      keys.shaper.read({...request, url: nearest.request.url}, (_text, instants) => meansNow(instants, time))
        .shape;
    const live = shapeOf(scope.bindings.asRecorded(requestOf(frame)), now());
    const [closest] = expected
      .map(message => ({
        message,
        found: compareShapes(shapeOf(requestOf(message), timeOf(nearest, message)), live, nearest),
      }))
      .toSorted((a, b) => a.found.length - b.found.length);
    const {differences, fix} = summarizeDifferences(closest?.found ?? [], keys.shaper.options);
    if (!closest)
      differences.push(
        `the recording has ${index} client message${index === 1 ? '' : 's'}, and this is one more`,
      );
    else if (closest.message.binary !== frame.binary)
      differences.unshift(frame.binary ? 'text, now binary' : 'binary, now text');
    const lines = [
      `No snapshot for client message ${index + 1} on the WebSocket ${this.needs.redactor.label(transit.request)}`,
      `Nearest: ${nearest.file}`,
      ...differences.map(text => `  ${text}`),
      backendFailure && `The backend could not take over: ${backendFailure}`,
      fix,
    ];
    return new MissError(lines.filter(Boolean).join('\n'), {nearest: nearest.file, differences, fix});
  }
}
