"""Calls methods of the `neurio` client from PyPI and prints their answers. Only the host is changed."""

import json
import sys
from urllib.parse import urlsplit

import neurio
import requests

task = json.loads(sys.argv[1])
send = requests.Session.request


def to_meterhouse(session, method, url, **options):
    """The client has its cloud's address, and port 80 for a sensor, written into every method."""
    session.trust_env = False
    parts = urlsplit(url)
    return send(session, method, parts._replace(scheme="http", netloc=task["host"]).geturl(), **options)


requests.Session.request = to_meterhouse
client = neurio.Client(token_provider=neurio.TokenProvider(key="any-name", secret=task["token"]))
print(json.dumps({name: getattr(client, method)(**arguments) for name, (method, arguments) in task["calls"].items()}))
