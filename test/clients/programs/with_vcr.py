import contextlib
import sys

import requests
import vcr

url, *cassette = sys.argv[1:]
steps = [
    ("/count", {}),
    ("/count", {}),
    ("/items", {}),
    ("/items", {"json": {"n": 1}}),
    ("/items", {"data": {"a": "é"}}),
    ("/items", {}),
    ("/zipped", {}),
    ("/bytes", {}),
]

with vcr.use_cassette(cassette[0]) if cassette else contextlib.nullcontext():
    for target, body in steps:
        response = requests.request("POST" if body else "GET", url + target, **body)
        print(response.status_code, response.content.hex())
