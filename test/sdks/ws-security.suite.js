const soap = require('soap');
const {scenario} = require('./support/four-runs');

scenario('soap: WS-Security with a nonce, a time and a password digest', {
  server: 'ws-security',
  // Created is in whole seconds, so a quick replay would repeat it.
  ageMs: 1100,
  replays: 20,
  async program({url}) {
    // Without disableCache, only the first run would ask for the WSDL.
    const client = await soap.createClientAsync(`${url}/stock?wsdl`, {
      endpoint: `${url}/stock`,
      disableCache: true,
    });
    const signIn = (user, password) =>
      client.setSecurity(new soap.WSSecurity(user, password, {passwordType: 'PasswordDigest'}));
    const list = async () => (await client.ListItemsAsync(null))[0].names;
    const add = name =>
      client.AddItemAsync({name}).then(
        ([{count}]) => Number(count),
        error => `refused with ${error.response?.status}`,
      );

    signIn('clerk', 'made-up-password');
    const lists = [await list()];
    // These two differ only in their security headers, and are still two writes.
    const added = [await add('nut'), await add('nut')];
    lists.push(await list());

    signIn('clerk', 'mistyped-password');
    added.push(await add('bolt'));
    signIn('clerk', 'made-up-password');
    added.push(await add('bolt'));
    lists.push(await list());
    return {added, lists};
  },
  expected: {
    added: [1, 2, 'refused with 401', 3],
    lists: ['[]', '[nut, nut]', '[nut, nut, bolt]'],
  },
});
