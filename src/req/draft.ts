import type {WholeBody} from '../message/body';
import type {HeaderList} from '../message/headers';
import type {Profile} from './profiles';

/** The request that a command line describes. */
export interface Draft {
  /** Empty until it is known. */
  method: string;
  url: string;
  headers: HeaderList;
  body: WholeBody;
  isReplay: boolean;
  profile?: Profile;
  secrets: Record<string, string>;
}
