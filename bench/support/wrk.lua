-- Sends the URL given after `--` in absolute form, as a client of a proxy does, and prints the totals as JSON.
function init(args)
  wrk.path = args[1]
  wrk.headers["Host"] = args[1]:match("//([^/]+)")
end

function done(summary)
  local errors = summary.errors
  print(string.format('{"requests": %d, "bytes": %d, "microseconds": %d, "errors": %d}',
    summary.requests, summary.bytes, summary.duration,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout))
end
