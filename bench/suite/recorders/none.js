// The client and the backend alone, which no recording can beat.
exports.open = () => ({during: (_name, test) => test()});
