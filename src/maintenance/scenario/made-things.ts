import {createdBy, issuedBy, sentBy} from '../../matching/issued';
import type {Snapshot} from '../../matching/snapshot';
import {isSuccess} from '../../matching/statuses';
import {isStreamType, mediaTypeOf} from '../../message/media-type';
import {isTelling} from '../../redaction';
import {listIn} from '../../support/maps';
import {marksIn, Uses} from '../../timeline/dependents';
import {type Answer, storedAnswer} from '../carrying/answer';
import {fieldsOf} from '../carrying/fields';
import {partsOf} from '../carrying/slots';
import {isIdByPlace, type Source, Sources} from '../carrying/sources';
import {lastOf} from './order';
import {isAround, type Scenario, tie} from './scenario';

/** What a write has made, by its id or its name. */
interface Thing {
  scenario: Scenario;
  write: Snapshot;
  id: string;
}

/** A shorter id is a count or an event's number as likely. */
const SHORTEST_ANYWHERE = 3;

const idOf = (mark: string): string => mark.replace(/^[^:#]*[:#]/, '');

function textOfStream({response, conversation}: Snapshot, {body}: Answer): string {
  if (conversation) return conversation.map(({data}) => data.toString('latin1')).join('\n');
  return response.open || isStreamType(mediaTypeOf(response.headers)) ? body.toString('latin1') : '';
}

/** The names that a write was refused, as another had taken them. */
const takenFrom = (entry: Snapshot): string[] =>
  [409, 422].includes(entry.response.status)
    ? createdBy({...entry, response: {...entry.response, status: 201}})
    : [];

/** All that a folder's writes have made, and the ways in which an entry may hold one of them. */
class Things {
  readonly #byMark = new Map<string, Thing[]>();
  readonly #byId = new Map<string, Thing[]>();
  readonly #sources = new Sources();

  get isEmpty(): boolean {
    return this.#byId.size === 0;
  }

  async add(scenario: Scenario, write: Snapshot): Promise<void> {
    const answer = await storedAnswer(write.response);
    const created = createdBy(write);
    const isSent = (value: string): boolean =>
      isTelling(value) && partsOf(write.request).some(({text}) => text.includes(value));
    const unnamed = fieldsOf(answer).filter(
      field => field.item === undefined && isIdByPlace(field, write) && !isSent(field.value),
    );
    const ids = new Set([...created.map(idOf), ...unnamed.map(({value}) => value)]);
    this.#sources.noteFields(
      fieldsOf(answer).filter(({value}) => ids.has(value)),
      write,
      answer,
    );
    const file = (things: Map<string, Thing[]>, name: string, id: string): unknown =>
      listIn(things, name).push({scenario, write, id});
    for (const id of ids) file(this.#byId, id, id);
    for (const mark of marksIn(created)) file(this.#byMark, mark, idOf(mark));
  }

  marked(marks: string[]): Thing[] {
    return marks.flatMap(mark => this.#byMark.get(mark) ?? []);
  }

  sentBy(entry: Snapshot, answer: Answer): Thing[] {
    const uses = this.#sources.usesIn(entry, answer).filter(({isDoubtful}) => !isDoubtful);
    // A name that was not found may have been asked for before the thing was made.
    const marks =
      entry.response.status === 404 ? [] : marksIn([...sentBy(entry.request), ...takenFrom(entry)]);
    return [...uses.flatMap(({source}) => this.#withId(source.field.value)), ...this.marked(marks)];
  }

  /** Where no field is called an id: in a stream's text, or as a name or a plain value in an answer. */
  shownBareBy(entry: Snapshot, answer: Answer, scope: string): Thing[] {
    const words = new Set(textOfStream(entry, answer).match(/[\w-]+/g));
    const isUnnamed = ({field, entry: write}: Source): boolean =>
      isIdByPlace(field, write) && write.key.folder === entry.key.folder;
    const shown = entry.key.kind === 'read' ? this.#sources.shownIn(answer).filter(isUnnamed) : [];
    return [...words, ...shown.map(({field}) => field.value)]
      .flatMap(id => this.#withId(id))
      .filter(
        ({id, scenario, write}) =>
          id.length >= SHORTEST_ANYWHERE ||
          (scenario.scope === scope && write.key.folder === entry.key.folder),
      );
  }

  /** A stream that went on after a write may announce its thing in any spelling. */
  awaitedBy({steps = [], key}: Snapshot, scope: string): Thing[] {
    const writes = steps.flatMap(({awaits}) => awaits.map(({write}) => write.split('#')[0]));
    return (writes.length > 0 ? [...this.#byId.values()].flat() : []).filter(
      ({scenario, write}) =>
        scenario.scope === scope && write.key.folder === key.folder && writes.includes(write.write ?? ''),
    );
  }

  #withId(id: string): Thing[] {
    return this.#byId.get(id) ?? [];
  }
}

/** Of several writes that made the same id: one of a scope around, or else the last before the entry. */
function likeliest(things: Thing[], scenario: Scenario, entry: Snapshot): Thing {
  const isOuter = (thing: Thing): number => Number(isAround(thing.scenario, scenario));
  const isEarlier = ({write}: Thing): number => Number(write.startedAt <= entry.startedAt);
  return things
    .toSorted(
      (a, b) =>
        isOuter(a) - isOuter(b) || isEarlier(a) - isEarlier(b) || a.write.startedAt - b.write.startedAt,
    )
    .at(-1)!;
}

/** Ties the entry's scenario to the makers of those things that it has not made itself. */
function borrow(scenario: Scenario, entry: Snapshot, things: Thing[]): void {
  for (const id of new Set(things.map(thing => thing.id))) {
    const alike = things.filter(thing => thing.id === id);
    if (alike.some(thing => thing.scenario === scenario)) continue;
    const maker = likeliest(alike, scenario, entry);
    tie(scenario, maker.scenario, maker.write);
    scenario.borrowed.push({entry, id});
  }
}

/** What a hook makes in a scope of its own is sent, listed and announced in those of the tests. */
export async function linkByMadeThings(scenarios: Scenario[]): Promise<void> {
  const things = new Things();
  for (const scenario of scenarios) {
    for (const entry of new Set(scenario.calls.map(lastOf)))
      if (entry.key.kind !== 'read' && isSuccess(entry.response)) await things.add(scenario, entry);
  }
  if (things.isEmpty) return;
  for (const scenario of scenarios) {
    for (const entry of scenario.entries) {
      const answer = await storedAnswer(entry.response);
      borrow(scenario, entry, [
        ...things.sentBy(entry, answer),
        ...things.awaitedBy(entry, scenario.scope),
        ...things.shownBareBy(entry, answer, scenario.scope),
      ]);
    }
  }
  // What other scopes use is a hook's, so even a test that makes such things itself does not list it by chance.
  const shared = new Set(scenarios.flatMap(({borrowed}) => borrowed.map(({id}) => id)));
  for (const scenario of scenarios) {
    const uses = new Uses(scenario.entries);
    for (const entry of scenario.entries.filter(({key}) => key.kind === 'read')) {
      const ofHooks = marksIn(issuedBy(entry)).filter(mark => shared.has(idOf(mark)));
      borrow(scenario, entry, things.marked([...uses.shownBy(entry), ...ofHooks]));
    }
  }
}
