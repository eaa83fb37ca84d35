"""Results as JSON, for `--json` and for the summaries in folders."""

import json
import math
from collections.abc import Mapping
from typing import Any


def to_json(fields: Mapping[str, Any], indent: int | None = None) -> str:
    """JSON has no NaN, so a figure that does not exist is null."""
    return json.dumps(plain_data(fields), indent=indent, allow_nan=False)


def plain_data(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
