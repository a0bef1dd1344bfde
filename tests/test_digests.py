"""A digest of code changes with every module that the code imports, and with no other."""

import pytest

from faultvolume import digests

EMPTY = ("__init__", "a/__init__", "a/near", "b/__init__", "b/far")


@pytest.fixture
def digest(tmp_path, monkeypatch):
    """Gives the digest of a.job in a stand-in for the package, after writing some of its modules."""

    def forget():
        for function in (digests.code_digest, digests._path, digests._read):
            function.cache_clear()

    def after_writing(sources):
        for name, source in sources.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / f"{name}.py").write_text(source)
        forget()
        return digests.code_digest("a.job")

    monkeypatch.setattr(digests, "PACKAGE", tmp_path)
    yield after_writing
    forget()


FAR, NEAR = {"b/__init__", "b/far"}, {"a/near"}


@pytest.mark.parametrize(
    ("source", "imported"),
    [
        ("import numpy, b.far", set()),
        ("import faultvolume.b.far as far", FAR),
        ("from faultvolume.b.far import thing", FAR),
        ("from faultvolume.b import (\n    thing,\n    far,\n)\ndef f(): pass", FAR),
        ("from faultvolume import b", {"b/__init__"}),
        ("from . import near", NEAR),
        ("from .near import thing", NEAR),
        ("from ..b import far", FAR),
        ("def f(): pass\nclass C:\n    def g(self):\n        from . import near\ndef h(): pass", NEAR),
        ("try:\n    pass\nexcept OSError:\n    from . import near", NEAR),
        ("if TYPE_CHECKING:\n    from ..b import far\nelse:\n    from . import near", NEAR),
        ("if typing.TYPE_CHECKING:\n    from ..b import far", set()),
        ("if not TYPE_CHECKING:\n    from ..b import far", FAR),
        ('from . import near\n"""\nfrom faultvolume.b.far import thing\ndef f(): pass\n"""', NEAR),
    ],
)
def test_each_form_of_import_is_followed(digest, source, imported):
    def counts(name):
        return digest({name: ""}) != digest({name: "edited = True"})

    digest(dict.fromkeys(EMPTY, "") | {"a/job": source})
    assert set(filter(counts, EMPTY)) == {"__init__", "a/__init__"} | imported


def test_imports_are_followed_through_packages_and_round_cycles(digest):
    sources = {
        "a/job": "",
        "a/__init__": "from .near import x",
        "a/near": "from .. import b; from . import job",
    }
    assert digest(dict.fromkeys(EMPTY, "") | sources) != digest({"b/__init__": "edited = True"})


def test_a_misspelled_module_is_refused():
    with pytest.raises(ModuleNotFoundError, match=r"faultvolume\.nowhere"):
        digests.code_digest("nowhere")
