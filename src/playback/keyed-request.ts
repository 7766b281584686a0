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
  /** If it brings new generated values: how many its scope had met before. */
  order?: number;
}
