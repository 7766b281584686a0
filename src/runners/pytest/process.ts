import type {Exchange} from '../../pipeline/exchange';
import {compileMatcher, type Matcher} from '../../rules/matcher';
import type {RuleAnswer} from '../../rules/rule-answer';
import type {Door} from '../../scoping';
import type {RunnerProxy} from '../harness';
import type {Peer} from './control-server';
import type {Attempt, Place, PytestSuite} from './suite';

interface Entered extends Attempt {
  /** Those that `waitFor` has not given yet. */
  exchanges: Exchange[];
  undoRules: (() => void)[];
}

const summaryOf = ({method, url, headers, body, status, outcome}: Exchange): object => ({
  method,
  url,
  headers: Object.fromEntries([...headers].map(([name]) => [name.toLowerCase(), headers.get(name)])),
  body: body?.toString('base64') ?? '',
  status,
  outcome,
});

/** One pytest process. It keeps one address of the proxy, as clients read it once; the scope behind that changes. */
export class PytestProcess implements Peer {
  /** A test, and on top of it the fixtures that it is setting up or tearing down. */
  readonly #entered: Entered[] = [];
  readonly #door: Door;
  #isClosed = false;

  constructor(
    private readonly proxy: RunnerProxy,
    private readonly suite: PytestSuite,
  ) {
    const {scoping} = proxy.insides;
    this.#door = scoping.openDoor(() => this.#entered.at(-1)?.scope.scope ?? scoping.scopes.named(''));
    // One listener for each of any number of workers.
    proxy.setMaxListeners(0).on('exchange', this.#keep);
  }

  readonly #commands = new Map<string, (...args: never[]) => unknown>(
    Object.entries({
      hello: () => ({env: this.proxy.envAt(this.#door), mode: this.proxy.mode, project: this.suite.project}),
      collected: (tests: Place[]) => tests.forEach(test => this.suite.expect(test)),
      filtered: (files: string[]) => files.forEach(file => this.suite.file(file).noteFiltered()),
      skipped: (places: Place[]) =>
        places.forEach(([file, titles]) => this.suite.file(file).noteSkipped(titles)),
      enter: (place: Place) => this.#enter(place),
      fault: () => this.#current.scope.takeFault()?.message,
      leave: (hasFailed: boolean) => this.#leave(hasFailed),
      respond: (match: Matcher, answer: RuleAnswer, bytes?: string) =>
        this.#respond(match, bytes ? {...answer, body: Buffer.from(bytes, 'base64')} : answer),
      waitFor: async (match: Matcher, timeout: number) => summaryOf(await this.#waitFor(match, timeout)),
    }),
  );

  answer(command: string, args: unknown[]): unknown {
    return this.#commands.get(command)!(...(args as never[]));
  }

  /** What is still under way has crashed or was interrupted. */
  close(): void {
    this.#isClosed = true;
    while (this.#entered.length > 0) this.#leave(true);
    this.proxy.off('exchange', this.#keep);
    this.#door.close();
  }

  get #current(): Entered {
    const current = this.#entered.at(-1);
    if (!current) throw new Error('No test or fixture is under way.');
    return current;
  }

  readonly #keep = (exchange: Exchange): void => {
    this.#entered.find(({scope}) => scope.name === exchange.scope)?.exchanges.push(exchange);
  };

  async #enter(place: Place): Promise<void> {
    this.#entered.push({...(await this.suite.open(place)), exchanges: [], undoRules: []});
    if (this.#isClosed) this.#leave(true);
  }

  #leave(hasFailed: boolean): void {
    for (const undo of this.#current.undoRules) undo();
    this.#entered.pop()!.leave(hasFailed);
  }

  #respond(match: Matcher, answer: RuleAnswer): void {
    const {scope, undoRules} = this.#current;
    undoRules.push(
      this.proxy.use({
        name: 'respond',
        match,
        request: request => (request.scope === scope.name ? answer : undefined),
      }),
    );
  }

  /** Python blocks while it sends a request, so one that has already been answered counts too. */
  async #waitFor(match: Matcher, timeout: number): Promise<Exchange> {
    const {scope, exchanges} = this.#current;
    const matches = compileMatcher(match);
    const found =
      exchanges.find(matches) ??
      (await this.proxy
        .waitFor(one => one.scope === scope.name && matches(one), {timeout})
        .catch(() => {
          throw new Error(`No exchange of this test matched ${JSON.stringify(match)} within ${timeout} ms.`);
        }));
    return exchanges.splice(exchanges.indexOf(found), 1)[0];
  }
}
