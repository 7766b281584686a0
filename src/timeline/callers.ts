import type {Snapshot} from '../matching/snapshot';
import {isRefusal} from '../matching/statuses';
import {collecting, select, selectBy} from '../support/growing-lists';
import {getOrCreate} from '../support/maps';
import type {Question} from './question';
import {differInAnswers} from './telling-headers';

/** One set of credentials, as this run has met it on one host. */
export interface Caller {
  /** Unique within the scope. */
  readonly serial: number;
  /** Its order of appearance, from 1, as the recording has it. 0 without credentials. */
  readonly number: number;
}

export interface Identified {
  caller: Caller;
  entries: Snapshot[];
  /** Nothing but their order says that these entries are this caller's. */
  isStandIn?: boolean;
  /** Other credentials were taken for a dummy of these, which have now turned up themselves. */
  wasMistaken?: boolean;
}

interface Host {
  /** By the ids of credentials, live ones and the recorded ones that they stand in for. */
  owners: Map<string, Caller>;
  live: Map<string, Caller>;
  numbers: Set<number>;
  /** The callers that own other credentials than their own. */
  standIns: Set<Caller>;
  /** Its only caller so far, whose credentials have not been hashed. */
  sole?: {caller: Caller; question: Question};
}

const idsAmong = collecting<Snapshot, Question>((entry, question) => [question.credentialsOf(entry).id]);

function own(host: Host, id: string, caller: Caller): void {
  host.owners.set(id, caller);
  host.standIns.add(caller);
}

const newHost = (): Host => ({owners: new Map(), live: new Map(), numbers: new Set(), standIns: new Set()});

const NOBODY: Caller = {serial: 0, number: 0};

/** Tells which recorded caller a live one is: by placeholder or secret's name, or else by order of appearance. */
export class Callers {
  readonly #hosts = new Map<string, Host>();
  #count = 0;

  /** Picks the caller's own among `entries`. With `takesDummies`, nobody asks whether it is only a stand-in. */
  identify(question: Question, entries: Snapshot[], takesDummies: boolean): Identified {
    const idOf = (entry: Snapshot): string => question.credentialsOf(entry).id;
    const answersAnyone = (entry: Snapshot): boolean =>
      entry.isLoose === true && !idOf(entry) && (!question.canAsk || question.isFresh(entry));
    if (entries.length > 0 && entries.every(answersAnyone)) return {caller: NOBODY, entries};
    const sole =
      takesDummies && question.sketch && this.#asSoleCaller(question, select(entries, 'known', idOf));
    if (sole) return sole;
    const {credentials, key} = question;
    if (!credentials.id) return {caller: NOBODY, entries: selectBy(entries, 'caller', idOf, '')};

    const host = this.#host(key.folder);
    if (host.sole) {
      for (const callers of [host.live, host.owners])
        callers.set(host.sole.question.credentials.id, host.sole.caller);
      host.sole = undefined;
    }
    const isSame = (entry: Snapshot): boolean => idOf(entry) === credentials.id;
    const same = selectBy(entries, 'caller', idOf, credentials.id);
    const mayStandIn = (entry: Snapshot): boolean =>
      idOf(entry) !== '' &&
      !host.owners.has(idOf(entry)) &&
      !(credentials.areNamed && question.credentialsOf(entry).areNamed);

    let caller = host.live.get(credentials.id);
    const wasMistaken = !caller && host.owners.has(credentials.id);
    if (!caller) {
      const isUnclaimed = (entry: Snapshot): boolean =>
        !host.numbers.has(numberOf(entry)) && mayStandIn(entry);
      const recorded = same.at(0) ?? entries.filter(isUnclaimed).sort((a, b) => numberOf(a) - numberOf(b))[0];
      let number = recorded ? numberOf(recorded) : host.numbers.size + 1;
      while (!recorded && host.numbers.has(number)) number++;
      caller = {serial: ++this.#count, number};
      host.numbers.add(number);
      host.live.set(credentials.id, caller);
      host.owners.set(credentials.id, caller);
    }

    const isOwn = (entry: Snapshot): boolean => host.owners.get(idOf(entry)) === caller;
    const mayAnswer = (entry: Snapshot): boolean => {
      if (isSame(entry)) return true;
      if (question.canAsk && question.isPersonal(entry)) return false;
      // The only key that was ever tried was refused, so another one is more likely its correction than its dummy.
      return (
        !isRefusal(entry.response) || host.numbers.size > 1 || entries.some(other => numberOf(other) > 1)
      );
    };
    if (same.length === entries.length) return {caller, entries: same, wasMistaken};
    if (!same.some(({response}) => isRefusal(response))) {
      for (const entry of selectBy(entries, 'number', numberOf, caller.number))
        if (mayStandIn(entry) && mayAnswer(entry)) own(host, idOf(entry), caller);
    }
    const hasOthers = host.standIns.has(caller);
    const found = hasOthers ? entries.filter(entry => isOwn(entry) && mayAnswer(entry)) : same;
    return {caller, entries: found, isStandIn: found.length > 0 && same.length === 0, wasMistaken};
  }

  /** The first caller gets the first recorded one's answers whether it is that or its dummy, so no hash has to tell. */
  #asSoleCaller(question: Question, entries: Snapshot[]): Identified | undefined {
    const host = this.#host(question.key.folder);
    const isAlone = host.sole ? host.sole.question.sketch!.id === question.sketch!.id : host.live.size === 0;
    const suitsDummy = (entry: Snapshot): boolean =>
      numberOf(entry) === 1 && !isRefusal(entry.response) && !(question.canAsk && question.isPersonal(entry));
    if (
      !isAlone ||
      entries.length === 0 ||
      select(entries, `suits ${question.canAsk}`, suitsDummy).length < entries.length
    )
      return undefined;
    const {caller} = (host.sole ??= {caller: {serial: ++this.#count, number: 1}, question});
    host.numbers.add(1);
    for (const id of idsAmong(entries, question)) own(host, id, caller);
    return {caller, entries};
  }

  #host(name: string): Host {
    return getOrCreate(this.#hosts, name, newHost);
  }
}

export const numberOf = (entry: Snapshot): number => entry.caller ?? 0;

/** With no backend to ask, a new caller gets what every recorded one got, unless that is known to be theirs alone. */
export function lendAnswers(entries: Snapshot[], question: Question): Snapshot[] {
  const ofFirst = entries.filter(entry => numberOf(entry) === numberOf(entries[0]));
  const isPersonal = entries.some(entry => isRefusal(entry.response) || question.isPersonal(entry));
  return isPersonal || (ofFirst.length < entries.length && differInAnswers(entries)) ? [] : ofFirst;
}
