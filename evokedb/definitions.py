"""The Dagster code location: `dagster dev -m evokedb.definitions`, with EVOKEDB_INBOX set."""

import json
import os

from evokedb import dagster_definitions
from pipelines.orchestration.daemon import SETTINGS_VARIABLE

_settings = {"inbox": os.environ.get("EVOKEDB_INBOX", "inbox")}
defs = dagster_definitions(**_settings | json.loads(os.environ.get(SETTINGS_VARIABLE, "{}")))
