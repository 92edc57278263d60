"""`fusiond drivers`"""

import json
from argparse import Namespace

from pydantic.fields import FieldInfo

from fusiond import plugins
from fusiond.errors import UserError


def main(options: Namespace) -> int:
    if options.name:
        fields = plugins.load_driver(options.name).settings_type.model_fields
        rows = {_with_default(key, field): field.description or "" for key, field in fields.items()}
    else:
        rows = {name: _summary(name) for name in plugins.driver_names()}
    width = max(map(len, rows), default=0)
    for name, text in rows.items():
        print(f"{name:{width}}  {text}")
    return 0


def _summary(name: str) -> str:
    try:
        return (plugins.load_driver(name).__doc__ or "").strip().partition("\n")[0]
    except UserError as error:
        return str(error)


def _with_default(key: str, field: FieldInfo) -> str:
    if field.is_required() or (default := field.get_default(call_default_factory=True)) is None:
        return key
    return f"{key} = {json.dumps(default, default=str)}"
