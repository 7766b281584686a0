import {packageInfo} from '../support/package-info';
import {Failure} from './failure';

const SYSTEMS: Record<string, string> = {
  win: 'Windows NT 10.0; Win64; x64',
  mac: 'Macintosh; Intel Mac OS X 10_15_7',
  linux: 'X11; Linux x86_64',
};
const chrome = (system: string, mobile = ''): string =>
  `Mozilla/5.0 (${system}) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 ${mobile}Safari/537.36`;
const firefox = (system: string): string => `Mozilla/5.0 (${system}; rv:140.0) Gecko/20100101 Firefox/140.0`;
const safari = (system: string, mobile = ''): string =>
  `Mozilla/5.0 (${system}) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.0 ${mobile}Safari/605.1.15`;

export function userAgent(name: string | undefined): string {
  if (name === undefined) return `http-caching-proxy/${packageInfo().version} (req)`;
  const own = SYSTEMS[process.platform === 'win32' ? 'win' : process.platform === 'darwin' ? 'mac' : 'linux'];
  const agents = new Map([
    ['chrome', chrome(own)],
    ['firefox', firefox(own)],
    ...Object.entries(SYSTEMS).flatMap(
      ([key, system]) =>
        [
          [`chrome-${key}`, chrome(system)],
          [`firefox-${key}`, firefox(system)],
        ] as const,
    ),
    ['safari', safari(SYSTEMS.mac)],
    ['edge', `${chrome(SYSTEMS.win)} Edg/140.0.0.0`],
    ['ie', 'Mozilla/5.0 (Windows NT 10.0; Trident/7.0; rv:11.0) like Gecko'],
    ['ios', safari('iPhone; CPU iPhone OS 18_0 like Mac OS X', 'Mobile/15E148 ')],
    ['android', chrome('Linux; Android 10; K', 'Mobile ')],
    ['curl', 'curl/8.10.0'],
  ]);
  if (!agents.has(name)) throw new Failure(`--ua takes one of: ${[...agents.keys()].join(', ')}`);
  return agents.get(name)!;
}
