"""The ensemble file: an .npz without pickles. docs/runs.md gives the format."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import powmap._core as _core
from powmap._engine.models import FactorModel, Model, SectorModel
from powmap._engine.settings import Settings, as_keywords, checked_settings
from powmap._system.files import PathLike, replace_atomically

FORMAT_VERSION = 1
_KINDS = ("Ensemble", "EnsembleHistogram")

Arrays = Mapping[str, NDArray[Any]]


def write(path: PathLike, kind: str, settings: Settings, arrays: Arrays) -> None:
    plain = as_keywords(settings)
    members: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "written_by": _core.build(),
        **_model_arrays(plain.pop("model")),
        "settings": json.dumps(plain),
        **arrays,
    }
    with replace_atomically(path) as file:
        np.savez(file, **members)


def read(path: PathLike, kind: str, names: Iterable[str]) -> tuple[Settings, Arrays]:
    members = _read_members(path)
    version = members.get("format_version", np.array([]))
    if version.shape != () or version.dtype.kind != "i" or version < 1:
        raise damaged(path, "it has no format version")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this powmap reads up to version "
            f"{FORMAT_VERSION}. Upgrade to a newer powmap to open it."
        )
    found = str(members.get("kind"))
    if found not in _KINDS:
        raise damaged(path, "it does not say what it holds")
    if found != kind:
        raise ValueError(f"{path} holds an {found}, not an {kind}. Open it with {found}.load.")
    try:
        settings = checked_settings(_model_from(members), **json.loads(str(members["settings"])))
        return settings, {name: members[name] for name in names}
    except KeyError as error:
        raise damaged(path, f"it lacks {error}") from None
    except (TypeError, ValueError) as error:
        raise damaged(path, str(error)) from None


def written_by(path: PathLike) -> str:
    """Return the version and instruction set that wrote a file which `read` accepts."""
    with np.load(path) as members:
        return str(members.get("written_by", "an unknown build"))


def damaged(path: PathLike, cause: str) -> ValueError:
    return ValueError(
        f"{path} is damaged, or is not a powmap ensemble ({cause}). "
        "Restore it from a copy, or run the ensemble again."
    )


def _read_members(path: PathLike) -> Arrays:
    from zipfile import ZipFile

    with open(path, "rb") as file:
        try:
            with ZipFile(file) as archive:
                if (broken := archive.testzip()) is not None:
                    raise ValueError(f"the checksum of {broken} is wrong")
                _core.require_memory(sum(entry.file_size for entry in archive.infolist()))
                return {
                    name.removesuffix(".npy"): np.lib.format.read_array(
                        archive.open(name), allow_pickle=False
                    )
                    for name in archive.namelist()
                }
        except MemoryError:
            raise
        except Exception as error:  # zipfile has no one error for a broken archive
            raise damaged(path, str(error) or "it ends too soon") from None


def _model_arrays(model: Model) -> dict[str, Any]:
    if not isinstance(model, SectorModel):
        return {"loadings": model.loadings}
    sizes = np.array(model.sizes, np.int64)
    return {"sizes": sizes, "weights": np.array(model.weights), "uncorrelated": model.uncorrelated}


def _model_from(members: Arrays) -> Model:
    if "loadings" in members:
        return FactorModel(members["loadings"])
    return SectorModel(members["sizes"], members["weights"], members["uncorrelated"].item())
