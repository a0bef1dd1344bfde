"""Typed settings of a study, and what each job takes from them."""

__all__: list[str] = []
