import {hash} from 'node:crypto';

export const shortHash = (text: string, length: number): string => hash('sha256', text).slice(0, length);

/** Windows reserves device names and drops a final dot; a leading dot is for our own folders. */
export const legalName = (name: string): string =>
  name.replace(/^(?=\.|(con|prn|aux|nul|com\d|lpt\d)(\.|$))/, '_').replace(/\.$/, '_');
