import type {ProxyFlags} from '../flags';
import {createProxy, listen, withCertificate} from '../open-proxy';
import {assignment} from '../shell';
import {interruption} from '../signals';
import {printSummary} from '../summary';

export async function start(
  {ui, ...flags}: ProxyFlags & {ui?: boolean},
  printsVariables = true,
): Promise<void> {
  const proxy = await listen(await createProxy(ui ? {...flags, inspector: true} : flags, {watch: true}));
  try {
    const variables = printsVariables ? Object.entries(withCertificate(() => proxy.env)) : [];
    // Listen before printing: a script may send its signal as soon as it has read the URL.
    const interrupted = interruption();
    const assignments = variables.map(([name, value]) => assignment(name, value));
    // The first line is a comment so that a shell can source the whole output.
    console.log(
      [
        `# Listening on ${proxy.url}`,
        ...(proxy.inspectorUrl ? [`# Inspector at ${proxy.inspectorUrl}`] : []),
        ...assignments,
      ].join('\n'),
    );
    await interrupted;
  } finally {
    await proxy.stop();
  }
  printSummary(proxy.report());
}
