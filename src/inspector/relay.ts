import {toHarEntry} from '../har/write';
import {ignore} from '../message/body';
import {type RedactOptions, Redactor} from '../redaction';
import {MissError} from '../support/errors';
import {tellInspector} from './announcement';
import {type Circumstances, type Seen, Traffic} from './traffic';

/** Passes each finished exchange on to the inspector of another process, without its secrets. */
export class Relay {
  readonly traffic: Traffic;
  readonly #redactor: Redactor;
  /** Settles when all so far have been passed on. */
  done: Promise<void> = Promise.resolve();

  constructor(
    private readonly url: string,
    {secrets, redact}: {secrets: Record<string, string | undefined>; redact: RedactOptions | false},
  ) {
    this.#redactor = new Redactor(secrets, redact || {});
    this.traffic = new Traffic(this.#redactor);
    this.traffic.onChange = ({id, duration}) => {
      const seen = this.traffic.all.get(id);
      if (!seen || duration === undefined) return;
      this.traffic.all.delete(id);
      this.done = this.done.then(() => this.#pass(seen)).catch(ignore);
    };
  }

  async #pass(seen: Seen): Promise<void> {
    await this.traffic.learnSecrets();
    const {scope, outcome, status, size, duration} = this.traffic.masked(seen.row);
    const mask = (text: string): string => this.#redactor.maskText(text);
    const miss = seen.error instanceof MissError ? seen.error.details : undefined;
    const circumstances: Circumstances = {
      row: {scope, outcome, status, size, duration},
      error: seen.error && mask(seen.error.message),
      miss: miss && {...miss, differences: miss.differences.map(mask), fix: mask(miss.fix)},
      isPartial: seen.isPartial,
      isUnanswered: !seen.response,
    };
    const entry = await this.traffic.entryOf(seen);
    entry.response.status ||= 502;
    await tellInspector(this.url, {entries: [toHarEntry(entry)], circumstances});
  }
}
