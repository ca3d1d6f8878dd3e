"""Checks a webhook's signature with the Standard Webhooks library, and prints its payload."""

import json
import sys

from standardwebhooks import Webhook

given = json.loads(sys.argv[1])
print(json.dumps(Webhook(given["secret"]).verify(given["body"], given["headers"])))
