"""Runs Home Assistant Core with only the integrations that its configuration names, and keeps it on loopback."""

import importlib
import sys
from types import SimpleNamespace

LOOPBACK = ("127.0.0.1", "::1", "localhost", None)


def refuse_other_hosts(event, args):
    if event == "socket.getaddrinfo":
        host = args[0]
    elif event in ("socket.connect", "socket.sendto") and isinstance(args[1], tuple):
        host = args[1][0]
    else:
        return
    if host not in LOOPBACK:
        print(f"ERROR Core tried to reach {host}.", flush=True)
        raise OSError(f"{host} is not on loopback")


sys.addaudithook(refuse_other_hosts)

import homeassistant.__main__ as main
from homeassistant import bootstrap
from homeassistant.components.network import util
from homeassistant.helpers import service

# These bring analytics and a frontend of several hundred megabytes.
bootstrap.DEFAULT_INTEGRATIONS = set()
bootstrap.CRITICAL_INTEGRATIONS = set()
# Core finds its own address by pointing a socket at a public one.
util.async_get_source_ip = lambda target_ip: "127.0.0.1"
# To list its actions, Core would import the voice assistant, whose requirements are not installed.
service._base_components = lambda: SimpleNamespace(get=lambda name: importlib.import_module(f"homeassistant.components.{name}"))

sys.exit(main.main())
