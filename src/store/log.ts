import {debugChannel} from '../support/debug';

export const debug = debugChannel('store');

/**
 * A snapshot's file as a wildcard pattern, such as `api.test/GET-*-3f9a1c2b7d04.har`. The part that is left out
 * comes from the URL, and may hold a value that only a later request shows to be secret.
 */
export const loggedName = (file: string): string =>
  file.replace(/(?<=[/\\]\w+)-[^/\\]+(?=-[\da-f]{12}\.har$)/, '-*');
