// Loaded through NODE_OPTIONS or BUN_OPTIONS into every process and worker that runs with the proxy's environment.
// It imports no file at its top, as Deno may forbid that.
import http from 'node:http';

interface Deno {
  permissions: {querySync(permission: {name: string; path?: string}): {state: string}};
}

const {Deno: deno} = globalThis as {Deno?: Deno};
const needs = [{name: 'env'}, {name: 'read', path: `${__dirname}/..`}];

if (!deno || needs.every(need => deno.permissions.querySync(need).state === 'granted')) {
  // oxlint-disable-next-line typescript/no-require-imports
  require('./from-environment');
} else {
  warnAtFirstRequest();
}

/** Deno's `fetch` follows the proxy variables by itself, so only a user of node:http needs to be told. */
function warnAtFirstRequest(): void {
  const {prototype} = http.ClientRequest;
  // oxlint-disable-next-line typescript/unbound-method
  const {end} = prototype;
  prototype.end = function (this: http.ClientRequest, ...args: unknown[]) {
    prototype.end = end;
    console.error(
      'hcp: warning: requests through node:http and node:https go past the proxy, also in replay mode, ' +
        'as Deno does not let it load. Add --allow-read and --allow-env.',
    );
    return Reflect.apply(end, this, args) as http.ClientRequest;
  };
}
