"""Reads everything that the installed PyFlume can from a Meterhouse, and prints it as JSON."""

import json
import sys
from datetime import timedelta

import pyflume
import requests

given = json.loads(sys.argv[1])


class Redirected(requests.Session):
    """PyFlume has no setting for its host, but takes a session."""

    def request(self, method, url, **more):
        path = url.removeprefix("https://api.flumetech.com")
        assert path.startswith("/"), url
        return super().request(method, given["url"] + path, **more)


session = Redirected()
session.trust_env = False
shared = {"http_session": session}
login = {"flume_token_file": given["token_file"], **shared} if hasattr(pyflume, "TOKEN_FILE") else shared

try:
    pyflume.FlumeAuth("owner", "wrong", "client", "secret", **login)
    refusal = None
except Exception as error:
    refusal = str(error)

auth = pyflume.FlumeAuth("owner", given["password"], "client", "secret", **login)
auth.refresh_token()
devices = pyflume.FlumeDeviceList(auth, **shared).device_list
[sensor] = [device for device in devices if device["type"] == 2]
data = pyflume.FlumeData(auth, sensor["id"], sensor["location"]["tz"], timedelta(minutes=1), **shared)
seen = {
    "refusal": refusal,
    "location": sensor["location"]["name"],
    "values": data.values,
    "notifications": pyflume.FlumeNotificationList(auth, **shared).notification_list,
}
if hasattr(pyflume, "FlumeLeakList"):
    seen["leaks"] = pyflume.FlumeLeakList(auth, sensor["id"], **shared).leak_alert_list
    alerts = pyflume.FlumeUsageAlertList(auth, **shared)
    seen["usage_alerts"] = list(alerts.usage_alert_list)
    while alerts.has_next:
        seen["usage_alerts"] += alerts.get_next_usage_alerts()
print(json.dumps(seen))
