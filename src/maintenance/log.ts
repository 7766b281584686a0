import {debugChannel} from '../support/debug';

export const debug = debugChannel('maintenance');
