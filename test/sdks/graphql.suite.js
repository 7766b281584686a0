const {GraphQLClient} = require('graphql-request');
const {scenario} = require('./support/four-runs');

const LIST = 'query Todos { todos { id title } }';
const ADD = 'mutation Add($title: String!) { addTodo(title: $title) { id } }';
const REMOVE = 'mutation Remove($id: Int!) { removeTodo(id: $id) }';

scenario('graphql-request: one query around repeated mutations', {
  server: 'graphql',
  async program({url}) {
    const client = new GraphQLClient(`${url}/graphql`, {headers: {authorization: 'Bearer made-up-token'}});
    const list = async () => (await client.request(LIST)).todos.map(({id, title}) => `${id} ${title}`);
    const add = async title => (await client.request(ADD, {title})).addTodo.id;
    const remove = async id => (await client.request(REMOVE, {id})).removeTodo;

    const lists = [await list()];
    const added = [await add('milk')];
    lists.push(await list(), await list());
    added.push(await add('eggs'), await add('eggs'));
    lists.push(await list());
    const removed = [await remove(1), await remove(1)];
    lists.push(await list());
    return {added, removed, lists};
  },
  expected: {
    added: [1, 2, 3],
    removed: [true, false],
    lists: [[], ['1 milk'], ['1 milk'], ['1 milk', '2 eggs', '3 eggs'], ['2 eggs', '3 eggs']],
  },
});
