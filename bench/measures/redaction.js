const {hash} = require('node:crypto');
const {recordingTimes} = require('../support/recording-time');

exports.title = 'recording 1,000 requests with the search for credentials, and with redact: false';

/** Ids are what the search has to look at twice. */
const requestAt = (backend, i) => ({url: `${backend}/items/${i}?after=${hash('sha1', String(i))}`});
const subject = (name, redact) => ({name, server: 'hcp', count: 1000, requestAt, options: {redact}});

exports.run = folder => recordingTimes(folder, [subject('searching'), subject('not', false)], 11, 'not');
