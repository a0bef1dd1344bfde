"""Tables of layers that are made for a study, and then read like a user's: CRUST1.0's, or a clean copy."""

import hashlib
import os
from pathlib import Path

from faultvolume.errors import InputError
from faultvolume.files import replacing
from faultvolume.formats.earth.crust1 import PARTS, cell_name, read_crust1
from faultvolume.formats.earth.layers import layers_text
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers
from faultvolume.study.inputs import VARIABLE, Inputs, data_path

AUTO = "auto"
# July 2013, the model's date. A table that is made again must not look newer than the results.
_DATE_S = 1_373_846_400


def asks_for_crust1(layers: str, inputs: Inputs) -> bool:
    """A user's own file of that name comes first."""
    return layers == AUTO and not (inputs.config.parent / AUTO).is_file()


def crust1_table(inputs: Inputs, event: Event, notes: list[str]) -> Path:
    """Write the table beside the model, which is downloaded if need be. Its name goes by its content."""
    files = {part: inputs.examples(f"crust1/crust1.{part}")[0] for part in PARTS}
    try:
        inputs.fetch(list(files.values()))
    except InputError as error:
        raise InputError(f"`layers: auto` needs CRUST1.0, unless you name a table instead: {error}") from None
    layers = read_crust1(files, event.latitude, event.longitude, notes)
    cell = cell_name(event.latitude, event.longitude).replace(" ", "_")
    return saved_table(layers, "crust1/tables", f"CRUST1.0_{cell}")


def saved_table(layers: Layers, folder: str, stem: str) -> Path:
    """Write the clean form, in a folder of the example data or else of the user's cache."""
    text = layers_text(layers)
    path = data_path(f"{folder}/{hashlib.sha256(text.encode()).hexdigest()[:16]}/{stem}.csv")
    try:
        if not (path.exists() and path.read_bytes() == text.encode()):
            with replacing(path) as scratch:
                scratch.write_bytes(text.encode())
                os.utime(scratch, (_DATE_S, _DATE_S))
    except (OSError, InputError):
        raise InputError(f"{path} cannot be written. Set {VARIABLE} to a folder that can be.") from None
    return path
