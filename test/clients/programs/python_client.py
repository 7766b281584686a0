"""Sends the requests in a JSON file and prints the answers. Arguments: urllib or requests, then the file."""
import base64
import gzip
import json
import ssl
import sys
import urllib.error
import urllib.request
import zlib

import brotli
import requests

DECODERS = {None: bytes, "gzip": gzip.decompress, "deflate": zlib.decompress, "br": brotli.decompress}

# What Python 3.13 and later do by default.
STRICT = ssl.create_default_context()
STRICT.verify_flags |= ssl.VERIFY_X509_STRICT


class KeepRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_):
        return None


def with_urllib(method, url, headers, body, follow):
    redirects = urllib.request.HTTPRedirectHandler if follow else KeepRedirects
    opener = urllib.request.build_opener(urllib.request.HTTPSHandler(context=STRICT), redirects)
    try:
        response = opener.open(urllib.request.Request(url, body, headers, method=method))
    except urllib.error.HTTPError as error:
        response = error
    decode = DECODERS[response.headers["Content-Encoding"]]
    return response.status, response.headers.items(), decode(response.read())


def with_requests(method, url, headers, body, follow):
    response = requests.request(method, url, headers=headers, data=body, allow_redirects=follow)
    return response.status_code, response.raw.headers.items(), response.content


send = {"urllib": with_urllib, "requests": with_requests}[sys.argv[1]]
answers = []
with open(sys.argv[2], encoding="utf-8") as file:
    for request in json.load(file):
        request["body"] = base64.b64decode(request["body"]) if "body" in request else None
        status, headers, body = send(**request)
        answers.append({"status": status, "headers": list(headers), "body": base64.b64encode(body).decode()})
json.dump(answers, sys.stdout)
