"""Print the config's JSON schema: `make schema`."""

import json

from faultvolume.config._settings import Settings


def schema_text() -> str:
    return json.dumps(Settings.model_json_schema(), indent=1) + "\n"


if __name__ == "__main__":
    print(schema_text(), end="")
