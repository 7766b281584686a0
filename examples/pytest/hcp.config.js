module.exports = require('../proxy-options');
