"""The base of settings and of everything stored as JSON."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict

Names = Annotated[tuple[str, ...], BeforeValidator(lambda names: [names] if isinstance(names, str) else names or ())]
"""A list of names, which may also be written as one name, or left empty."""


class Frozen(BaseModel):
    """Immutable, and strict about keys: a typo is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @classmethod
    def read_json(cls, path: Path) -> Self:
        return cls.model_validate_json(path.read_bytes())

    def write_json(self, path: Path) -> None:
        path.write_text(self.model_dump_json(indent=2) + "\n", encoding="utf-8")
