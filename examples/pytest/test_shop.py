import json
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest


def product(name, **changes):
    request = Request(f"http://shop.example.test/products/{name}")
    if changes:
        request.method, request.data = "PATCH", json.dumps(changes).encode()
        request.add_header("Content-Type", "application/json")
    return json.load(urlopen(request))


@pytest.mark.parametrize("name", ["samovar", "kettle"])
def test_has_no(name):
    with pytest.raises(HTTPError, match="404"):
        product(name)


def test_shows_new_stock(hcp_proxy):
    assert product("teapot")["stock"] == 3
    product("teapot", stock=5)
    assert product("teapot")["stock"] == 5
    assert hcp_proxy.wait_for({"method": "PATCH"}).status == 200
