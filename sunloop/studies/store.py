"""Finished cases on the disk, so that a study that was cut short resumes."""

import json
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from sunloop import outputs
from sunloop.errors import InputError
from sunloop.studies.cases import Case
from sunloop.studies.solving import Solved


class Store:
    """A file for each case, which `--plan` can run. With no folder of the user's, they go when the study is done."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder or user_cache_path("sunloop") / "cases"
        self.is_kept = folder is not None
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self.folder}: finished cases cannot be saved there ({error.strerror}). Give --study another folder."
            ) from None
        outputs.check_writable(self.folder / "case.json")

    def path(self, case: Case) -> Path:
        return self.folder / f"case-{case.digest}.json"

    def load(self, case: Case) -> Solved | None:
        """A damaged file counts as none."""
        with suppress(OSError, ValueError):
            saved = json.loads(self.path(case).read_bytes())
            if isinstance(saved, dict) and saved.get("values") == case.values and {"format", "feasible"} <= set(saved):
                return saved
        return None

    def save(self, case: Case, solved: Solved) -> None:
        with outputs.replacing(self.path(case)) as file:
            file.write(outputs.as_json(solved))

    def tidy(self, case: Case) -> None:
        if not self.is_kept:
            self.path(case).unlink(missing_ok=True)
