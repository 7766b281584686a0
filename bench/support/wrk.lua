-- Arguments: the request's target, its Host, and a body for a POST. Prints the totals as JSON.
function init(args)
  wrk.path = args[1]
  wrk.headers["Host"] = args[2]
  -- As the recording client sent it, since talkback matches on every header.
  wrk.headers["Connection"] = "keep-alive"
  if args[3] then
    wrk.method = "POST"
    wrk.body = args[3]
    wrk.headers["Content-Type"] = "application/json"
  end
end

function done(summary)
  local errors = summary.errors
  print(string.format('{"requests": %d, "bytes": %d, "microseconds": %d, "errors": %d}',
    summary.requests, summary.bytes, summary.duration,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout))
end
