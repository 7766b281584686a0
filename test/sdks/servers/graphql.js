const http = require('node:http');
const {createSchema, createYoga} = require('graphql-yoga');

const typeDefs = `
  type Todo { id: Int!, title: String! }
  type Query { todos: [Todo!]! }
  type Mutation { addTodo(title: String!): Todo!, removeTodo(id: Int!): Boolean! }
`;

module.exports = () => {
  const todos = new Map();
  let lastId = 0;
  const resolvers = {
    Query: {todos: () => [...todos.values()]},
    Mutation: {
      addTodo: (_parent, {title}) => todos.set(++lastId, {id: lastId, title}).get(lastId),
      removeTodo: (_parent, {id}) => todos.delete(id),
    },
  };
  const schema = createSchema({typeDefs, resolvers});
  return http.createServer(createYoga({schema, graphiql: false, landingPage: false, logging: false}));
};
