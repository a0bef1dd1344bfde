"""Download example files, and check them."""

from collections.abc import Sequence

import pooch
import requests

from faultvolume._errors import InputError
from faultvolume.config._examples import ExampleFile


def download(wanted: Sequence[ExampleFile]) -> None:
    for file in wanted:
        path = file.path
        try:
            downloader = pooch.HTTPDownloader(timeout=30)
            pooch.retrieve(file.url, f"sha256:{file.sha256}", path.name, path.parent, downloader=downloader)
        except requests.RequestException as error:
            status = f"status {error.response.status_code}" if error.response is not None else "no connection"
            missing = "".join(f"\n  {each.url}\n    as {each.path}" for each in wanted)
            raise InputError(
                f"the example file {file.name} is missing, and could not be downloaded ({status}). "
                "Connect and run again, set FAULTVOLUME_DATA to a folder that holds the "
                f"data, or save:{missing}"
            ) from error
        except ValueError as error:
            raise InputError(
                f"{file.url} does not have the SHA-256 {file.sha256}, and was discarded. "
                f"Run again, or put a true copy at {path}."
            ) from error
        except OSError as error:
            raise InputError(
                f"{path} cannot be written ({error}). Set FAULTVOLUME_DATA to another folder."
            ) from error
