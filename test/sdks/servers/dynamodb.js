const dynalite = require('dynalite');

// Long enough that a waiter on a busy machine still finds the table being created.
module.exports = () => dynalite({createTableMs: 1000});
