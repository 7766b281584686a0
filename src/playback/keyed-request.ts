import type {Distances} from '../matching/generated/distances';
import type {Key} from '../matching/key';
import type {HeaderList} from '../message/headers';
import type {Transit} from '../pipeline/exchange';
import type {Scope} from './scope';

/** A request whose body has been read, with its key and the scope that it came in. */
export interface KeyedRequest {
  transit: Transit;
  scope: Scope;
  /** This and `headers` have the recorded value in the place of each that is bound. */
  key: Key;
  headers: HeaderList;
  /** If it has generated values: how many such requests its scope had had. */
  order?: number;
  distances?: Distances;
}
