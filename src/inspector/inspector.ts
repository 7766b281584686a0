import {hash, randomBytes} from 'node:crypto';
import {once} from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import type {AddressInfo} from 'node:net';
import path from 'node:path';
import {json} from 'node:stream/consumers';
import type {CaInfo} from '../certificates/ca-info';
import type {HarEntry} from '../har/format';
import {fromHarEntry} from '../har/read';
import {newHar, serializeHar, toHarEntry} from '../har/write';
import {splitUrl} from '../message/url';
import {type RedactOptions, Redactor} from '../redaction';
import type {Rule} from '../rules/rule';
import {debugChannel} from '../support/debug';
import {asError, MissError, ProxyError} from '../support/errors';
import {clearInterval, setInterval} from '../support/timers';
import type {Upstream} from '../upstream/upstream';
import {announce} from './announcement';
import {asLines, detailOf} from './detail';
import type {Detail, Override, Row, Setup} from './protocol';
import {checkedStatus, SnapshotView, type SnapshotViewNeeds} from './snapshot-view';
import {type Circumstances, Traffic} from './traffic';

const debug = debugChannel('inspector');

const BATCH_MS = 100;
const SAFETY = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; frame-ancestors 'none'; form-action 'none'",
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'no-referrer',
  'Cache-Control': 'no-store',
};

/** A response that is not JSON. */
class Content {
  constructor(
    readonly type: string,
    readonly body: string | Buffer,
  ) {}
}

const asset = (name: string, type: string): Content =>
  new Content(type, fs.readFileSync(path.join(__dirname, 'page', name)));

interface InspectedProxy {
  readonly url: string;
  readonly mode: string;
  readonly ca: CaInfo;
  use(rule: Rule): () => void;
}

/** Serves the page, and what it shows, on a loopback port of its own. */
export class Inspector {
  url = '';
  readonly traffic: Traffic;
  readonly #server = http.createServer((request, response) => void this.#handle(request, response));
  readonly #token = randomBytes(24).toString('hex');
  readonly #snapshots: SnapshotView;
  readonly #redactor: Redactor;
  readonly #overrides = new Map<number, Override & {undo: () => void}>();
  #overrideCount = 0;
  #withdraw = (): void => {};
  readonly #watchers = new Set<(row: Row) => void>();

  constructor(
    private readonly proxy: InspectedProxy,
    private readonly upstream: Upstream,
    {secrets, redact}: {secrets: Record<string, string | undefined>; redact: RedactOptions | false},
    snapshots: SnapshotViewNeeds,
  ) {
    this.#redactor = new Redactor(secrets, redact || {});
    this.traffic = new Traffic(this.#redactor);
    this.traffic.onChange = row => this.#watchers.forEach(watcher => watcher(row));
    this.#snapshots = new SnapshotView(snapshots);
  }

  async listen(): Promise<void> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    const address = this.#server.address() as AddressInfo;
    this.upstream.avoid(address);
    this.url = `http://127.0.0.1:${address.port}/?token=${this.#token}`;
    this.#withdraw = announce(this.url);
  }

  close(): void {
    this.#withdraw();
    for (const {undo} of this.#overrides.values()) undo();
    this.#server.close().closeAllConnections();
  }

  readonly #routes: Record<string, (id: string, body: unknown) => unknown> = {
    'GET /': () =>
      new Content(
        'text/html; charset=utf-8',
        `<!doctype html><html lang="en"><title>hcp inspector</title><meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">` +
          `<link rel="stylesheet" href="/style.css?token=${this.#token}"><body><script src="/main.js?token=${this.#token}"></script>`,
      ),
    'GET /main.js': () => asset('main.js', 'text/javascript'),
    'GET /style.css': () => asset('style.css', 'text/css'),
    'GET /api/ca': () => new Content('application/x-x509-ca-cert', this.proxy.ca.cert),
    'GET /api/setup': (): Setup => ({
      url: this.proxy.url,
      mode: this.proxy.mode,
      caPath: this.proxy.ca.path,
      spki: this.proxy.ca.spki,
    }),
    'GET /api/exchange': id => this.#exchange(Number(id)),
    'GET /api/search': text => this.#search(text),
    'POST /api/export': (_id, ids) => this.#export(ids as number[]),
    'POST /api/report': (_id, body) => {
      const {name, entries, circumstances} = body as {
        name?: string;
        entries: HarEntry[];
        circumstances?: Circumstances;
      };
      for (const entry of entries.map(fromHarEntry)) {
        this.traffic.add(
          entry,
          {...entry.request, ...splitUrl(entry.request.url), body: entry.request.body as Buffer},
          circumstances ?? {row: {source: String(name)}},
        );
      }
    },
    'GET /api/snapshots': () => this.#snapshots.list(),
    'GET /api/snapshot': id => this.#snapshots.detail(id),
    'PUT /api/snapshot': (id, body) => this.#snapshots.edit(id, body),
    'DELETE /api/snapshot': id => this.#snapshots.remove(id),
    'POST /api/refresh': id => this.#snapshots.refresh(id),
    'POST /api/expire': id => this.#snapshots.expire(id),
    'GET /api/overrides': () => [...this.#overrides.values()],
    'POST /api/overrides': (_id, body) => this.#override(body as Override),
    'DELETE /api/overrides': id => {
      this.#overrides.get(Number(id))?.undo();
      this.#overrides.delete(Number(id));
    },
  };

  async #handle(request: http.IncomingMessage, response: http.ServerResponse): Promise<void> {
    const send = (status: number, {type, body}: Content): void =>
      void response.writeHead(status, {...SAFETY, 'Content-Type': type}).end(body);
    try {
      const {pathname, searchParams} = new URL(request.url!, this.url);
      const {host, origin = `http://${host}`} = request.headers;
      // The Host check stops DNS rebinding, and the Origin check other pages.
      const isOwn =
        host?.replace(/^localhost:/, '127.0.0.1:') === new URL(this.url).host && origin === `http://${host}`;
      if (!isOwn || hash('sha256', searchParams.get('token') ?? '') !== hash('sha256', this.#token)) {
        return send(403, new Content('text/plain', 'Open the URL that the proxy gave, with its token.'));
      }
      debug?.('%s %s', request.method, pathname);
      if (pathname === '/api/rows') return this.#stream(response);
      const route = this.#routes[`${request.method} ${pathname}`];
      if (!route) return send(404, new Content('text/plain', 'Not found.'));
      const hasBody = Number(request.headers['content-length']) > 0;
      const result = await route(searchParams.get('id') ?? '', hasBody ? await json(request) : undefined);
      send(
        200,
        result instanceof Content ? result : new Content('application/json', JSON.stringify(result ?? null)),
      );
    } catch (error) {
      send(
        400,
        new Content(
          'text/plain; charset=utf-8',
          this.#snapshots.masked(this.#redactor.maskText(asError(error).message)),
        ),
      );
    }
  }

  /** All rows, then those that change, in batches. A page that does not read is not queued for. */
  #stream(response: http.ServerResponse): void {
    const changed = new Set(this.traffic.all.keys());
    const watcher = ({id}: Row): void => void changed.add(id);
    const sendBatch = async (): Promise<void> => {
      if (changed.size === 0 || response.writableNeedDrain) return;
      const ids = [...changed];
      changed.clear();
      await this.traffic.learnSecrets();
      const rows = ids.flatMap(id => this.traffic.all.get(id)?.row ?? []);
      response.write(`data: ${JSON.stringify(rows.map(row => this.traffic.masked(row)))}\n\n`);
    };
    const timer = setInterval(() => {
      for (const id of changed) if (!this.traffic.all.has(id)) changed.delete(id);
      void sendBatch();
    }, BATCH_MS);
    this.#watchers.add(watcher);
    response.writeHead(200, {...SAFETY, 'Content-Type': 'text/event-stream'}).flushHeaders();
    response.on('close', () => this.#watchers.delete(watcher) && clearInterval(timer));
  }

  async #exchange(id: number): Promise<Detail> {
    const seen = this.traffic.all.get(id);
    if (!seen) throw new ProxyError('request', 'This exchange is no longer kept.');
    await this.traffic.learnSecrets();
    const detail = detailOf(await this.traffic.entryOf(seen), seen.lacksRequestBody);
    if (seen.isPartial && detail.response) detail.response.note = 'Not all of the bodies were kept.';
    if (!(seen.error instanceof MissError))
      return {...detail, error: seen.error && this.#redactor.maskText(seen.error.message)};
    const {nearest, differences, fix} = seen.error.details;
    const [snapshot] = nearest ? this.#snapshots.read(nearest) : [];
    const stored = snapshot ? asLines(detailOf(snapshot).request) : 'There are no snapshots yet.';
    return {
      ...detail,
      miss: this.#snapshots.masked({
        titles: [`Nearest: ${nearest ? path.basename(nearest) : 'none'}`, 'This request'],
        sides: [stored, asLines(detail.request)],
        differences: differences.map(line => this.#redactor.maskText(line)),
        fix,
      }),
    };
  }

  /** The ids of the exchanges with `text` in a header or an uncompressed body. */
  #search(text: string): number[] {
    const found = [...this.traffic.all.values()].filter(({request, response, pieces, conversation}) => {
      const bodies = [request.body as Buffer, Buffer.concat(pieces), ...conversation.map(({data}) => data)];
      return [...request.headers.raw, ...(response?.headers.raw ?? []), ...bodies].some(part =>
        part.includes(text),
      );
    });
    return found.map(({row}) => row.id);
  }

  async #export(ids: number[]): Promise<Content> {
    const har = newHar();
    await this.traffic.learnSecrets();
    for (const seen of ids.map(id => this.traffic.all.get(id))) {
      // Whoever imports the file would replay a cut body as the whole.
      if (!seen?.response || seen.isPartial || seen.lacksRequestBody || seen.error) continue;
      const entry = await this.traffic.entryOf(seen);
      if (seen.row.duration === undefined && !entry.conversation) entry.response.open = true;
      har.log.entries.push(toHarEntry(entry));
    }
    const missing = ids.length - har.log.entries.length;
    const comment = `Left out, as their answers or bodies were not kept whole: ${missing} of ${ids.length} exchanges.`;
    if (missing > 0) Object.assign(har.log, {comment});
    return new Content('application/json', serializeHar(har));
  }

  #override({match, answer}: Override): void {
    if (typeof match !== 'string' || !match)
      throw new ProxyError('request', 'Give a URL, or a pattern with *.');
    const reply = answer && {
      status: checkedStatus(answer.status),
      headers: {'Content-Type': answer.type},
      body: String(answer.body),
    };
    const id = ++this.#overrideCount;
    this.#overrides.set(id, {
      id,
      match,
      answer,
      undo: this.proxy.use({name: 'override', match, request: () => reply ?? false}),
    });
  }
}
