"""The names in stored files. One may be added, but taking one away breaks files that users have kept."""

import re
from pathlib import Path

import h5py


def assert_layout(folder, name, shapes=False):
    """The HDF5 files under `folder` hold just what <name>.txt lists. What they hold is left in layout.txt."""
    found = set()
    for path in folder.rglob("*.h5"):
        # Every study has this file, and one list pins it.
        if path.name == "overlays.h5" and name != "inversion":
            continue
        with h5py.File(path) as file:
            kind = file.attrs["content"]
            found.update(f"{kind}/@{name}" for name in file.attrs)

            def note(member, node, kind=kind):
                # Which sheets and changes a search stores depends on its data. One list pins them all.
                if not shapes and re.search("(sheets|changes)/", member):
                    return
                if isinstance(node, h5py.Group):
                    found.update(f"{kind}/{member}/@{key}" for key in node.attrs)
                else:
                    assert node.dtype.kind == "O" or {"units", "axes"} <= set(node.attrs)
                    found.add(f"{kind}/{member}")

            file.visititems(note)
    (folder / "layout.txt").write_text("\n".join(sorted(found)) + "\n")
    assert found == set(Path(__file__).with_name(f"{name}.txt").read_text().split())
