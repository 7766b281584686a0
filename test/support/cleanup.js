const cleanups = [];

/** Runs `cleanup` after the current test, last registered first. */
exports.afterTest = cleanup => void cleanups.push(cleanup);

exports.runCleanups = async () => {
  while (cleanups.length > 0) await cleanups.pop()();
};
