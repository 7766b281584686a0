import type {Key} from '../matching/key';
import type {Transit} from '../pipeline/exchange';
import type {Scope} from './scope';

/** A request whose body has been read, with its key and the scope that it came in. */
export interface KeyedRequest {
  transit: Transit;
  scope: Scope;
  key: Key;
}
