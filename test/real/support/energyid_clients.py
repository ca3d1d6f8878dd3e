"""Drives EnergyID's own clients against a Meterhouse. Nothing of theirs is changed but the host."""

import asyncio
import datetime as dt
import json
import sys

import requests
from energyid import JSONClient, PandasClient, Scope
from energyid.aio.clients.base import BaseClient as WebBase
from energyid_webhooks import EnergyIDAuthenticationError, WebhookClient, WebhookClientAsyncV1, WebhookClientV1, WebhookPayload
from energyid_webhooks.client import BaseClient as HookBase

given = json.loads(sys.argv[1])
url = given["url"]
WebBase.URL = f"{url}/api/v1"
WebBase.AUTH_URL = f"{url}/connect/token"
HookBase.meter_catalog_url = f"{url}/api/v1/catalogs/meters"
WebhookClient.HELLO_URL = f"{url}/hello"


async def webhook_v1():
    client = WebhookClientV1(given["webhook"])
    data = [[f"2025-10-05T08:{minute:02}+0200", 0.25] for minute in (0, 15, 30, 45)]
    client.post_payload(WebhookPayload("roof", "Roof", "solarPhotovoltaicProduction", "total", "kWh", "PT15M", data))
    other = WebhookClientAsyncV1(given["webhook"])
    data = [["2025-10-05T08:00+0200", 100], ["2025-10-05T09:00+0200", 100.5]]
    await other.post_payload(WebhookPayload("tap", "Tap", "drinkingWaterImport", "cumulative", "m³", "PT1H", data))
    await other.session.close()
    try:
        client.post({"remoteId": "incomplete"})
        refused = None
    except requests.HTTPError as error:
        refused = error.response.status_code
    return {
        "intervals": client.policy.allowed_intervals,
        "catalog_is_allowed": sorted(client.meter_catalog.all_metrics) == sorted(client.policy.allowed_metrics),
        "gas_units": client.meter_catalog.metric_units("naturalGas", "naturalGasImport"),
        "refused": refused,
    }


async def webhook_v2():
    async with WebhookClient("key", "wrong", "p1", "P1") as stranger:
        try:
            await stranger.authenticate()
            refused = None
        except EnergyIDAuthenticationError as error:
            refused = error.status
    async with WebhookClient("key", given["device_token"], "p1", "P1", firmware_version="1.2") as client:
        claimed = [await client.authenticate()]
        requests.post(client.get_claim_info()["claim_url"], data={"token": given["token"]}).raise_for_status()
        claimed.append(await client.authenticate())
        start = dt.datetime(2025, 10, 5, 6, tzinfo=dt.UTC)
        await client.send_data({"el": 1520.4, "pwr": 1.5, "gas_total": 40}, start)
        await client.update_sensor("el", 1522.9, start + dt.timedelta(hours=1))
        await client.update_sensor("gas_total", 40.75, start + dt.timedelta(hours=1))
        await client.synchronize_sensors()
        return {
            "refused": refused,
            "claimed": claimed,
            "record": client.recordName,
            "interval": client.uploadInterval,
            "directives": await client.get_directives(),
        }


async def web_api():
    span = {"start": "2025-10-25", "end": "2025-10-28"}
    scopes = {Scope.RECORDS_WRITE, Scope.PROFILE_READ, Scope.GROUPS_READ}
    async with JSONClient("app", "its secret", "owner", given["token"], scopes) as client:
        member = await client.get_member()
        await client._re_authenticate()
        [record] = await member.get_records()
        await record.edit(floorSurface=100, occupants=2)
        [grid] = await record.get_meters(filter={"metric": "electricityImport"})
        page = await grid.get_readings(take=50)
        rest = await grid.get_readings(take=50, nextRowKey=page["nextRowKey"])
        well = await record.create_meter("Well", "groundwaterImport", "m³", "counter")
        empty = await well.get_latest_reading()
        await well.create_reading("2025-10-25T00:00:00+02:00", 10)
        reading = await well.create_reading("2025-10-26T00:00:00+02:00", 11)
        await well.edit_reading(reading["key"], 10.5)
        found = {
            "groups": await member.get_groups() + await record.get_groups(),
            "readings": [len(page["readings"]), len(rest["readings"]), rest["nextRowKey"]],
            "latest": [empty, (await well.get_latest_reading())["value"]],
            "datasets": [len((await record.get_data(item["name"], **span))["value"]) for item in await record.get_definitions()],
            "benchmark": (await record.get_benchmark("energyUsePerOccupant", 2025, 10))["value"],
        }
    async with PandasClient(api_key=given["token"]) as client:
        use = await client.get_record_data(record.id, "energyUse", **span)
        found["use"] = {str(time): value for time, value in use.items()}
        carriers = await client.get_record_data(record.number, "energyUse", grouping="carrier", **span)
        found["carriers"] = {name: total for (_, name), total in carriers.sum().items()}
        # The client cuts this span in two, at a date that both pieces name.
        found["five_minutes"] = round(float((await client.get_meter_data(grid.id, interval="PT5M", **span)).sum()), 5)
        found["frame"] = float((await client.get_meter_readings(grid.id))["value"].sum())
    return found


print(json.dumps(asyncio.run(globals()[given["client"]]())))
