/** Shorter ones, such as headers, would only push a body out. Longer ones would stay in memory. */
const [SHORTEST, LONGEST] = [256, 256 * 1024];

/** One body is searched several times in a row: for its key, for its entry, and for what is only suspicious. */
export class LastSearch<Result> {
  #last?: {text: string; how: unknown; result: Result};

  /** `how` stands for whatever else the result depends on. */
  of(text: string, how: unknown, search: () => Result): Result {
    if (text.length < SHORTEST || text.length > LONGEST) return search();
    if (this.#last?.text !== text || this.#last.how !== how) this.#last = {text, how, result: search()};
    return this.#last.result;
  }
}
