import type {Call} from '../../timeline/call';
import type {Watch} from '../scenarios/watch';

/** A call that the timeline has ordered, and the file for its answer. */
export interface RecordingTarget {
  file: string;
  call: Call;
  /** Absent where nothing is stored. */
  watch?: Watch;
}
