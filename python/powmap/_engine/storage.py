"""The ensemble file: an .npz without pickles. docs/runs.md gives the format."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import powmap._core as _core
from powmap._engine.models import FactorModel, MatrixModel, SectorModel
from powmap._engine.settings import Settings, Source, as_keywords, checked_settings
from powmap._engine.sources import Bootstrap, DataSource, Surrogates
from powmap._system.files import PathLike, replace_atomically

FORMAT_VERSION = 2
_KINDS = ("Ensemble", "EnsembleHistogram")
# The settings that format 1 lacks, as its runs had them.
_SINCE_2: dict[str, Any] = {
    "common_dof": None,
    "autocorrelation": 0.0,
    "measure": ["eigenvalues"],
    "functions": [],
    "top": None,
}

Arrays = Mapping[str, NDArray[Any]]


def write(
    path: PathLike, kind: str, settings: Settings, arrays: Arrays, notes: tuple[str, ...]
) -> None:
    plain = as_keywords(settings)
    members: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "written_by": _core.build(),
        **_source_arrays(plain.pop("model")),
        "settings": json.dumps(plain),
        "notes": np.array(notes, str),
        **arrays,
    }
    with replace_atomically(path) as file:
        np.savez(file, **members)


def read[R](path: PathLike, kind: str, build: Callable[[dict[str, Any], Arrays], R]) -> R:
    """Return what `build` makes of the settings, as keywords with the notes, and of the arrays."""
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
        older = _SINCE_2 if version == 1 else {}
        plain = json.loads(str(members["settings"]))
        settings = checked_settings(_source_from(members), **plain, **older)
        notes = () if version == 1 else _texts(members["notes"])
        return build(as_keywords(settings, notes=notes), members)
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


def _source_arrays(source: Source) -> dict[str, Any]:
    arrays: dict[str, Any]
    if isinstance(source, SectorModel):
        sizes, weights = np.array(source.sizes, np.int64), np.array(source.weights)
        rest = source.uncorrelated
        return {"source": "SectorModel", "sizes": sizes, "weights": weights, "uncorrelated": rest}
    if isinstance(source, MatrixModel):
        arrays = {"source": "MatrixModel", "matrix": source.true_correlation()}
    elif isinstance(source, Bootstrap):
        arrays = {"source": "Bootstrap", "series": source.series, "block": source.block}
    elif isinstance(source, DataSource):
        arrays = {"source": "Surrogates", "series": source.series}
    else:
        assert isinstance(source, FactorModel)
        return {"source": "FactorModel", "loadings": source.loadings}
    if source.names is not None:
        arrays["names"] = np.array([str(name) for name in source.names], str)
    return arrays


def _source_from(members: Arrays) -> Source:
    kind = "FactorModel" if "loadings" in members else "SectorModel"
    if members["format_version"] > 1:
        kind = str(members["source"])
    source: MatrixModel | DataSource
    if kind == "SectorModel":
        return SectorModel(members["sizes"], members["weights"], members["uncorrelated"].item())
    if kind == "FactorModel":
        return FactorModel(members["loadings"])
    if kind == "MatrixModel":
        source = MatrixModel(members["matrix"])
    elif kind == "Bootstrap":
        source = Bootstrap(members["series"], members["block"].item())
    elif kind == "Surrogates":
        source = Surrogates(members["series"])
    else:
        raise ValueError(f"it names the unknown source {kind}")
    if "names" in members:
        source.names = list(_texts(members["names"]))
        if len(source.names) != source.n_series:
            raise ValueError("its names do not match its series")
    return source


def _texts(array: NDArray[Any]) -> tuple[str, ...]:
    if array.dtype.kind != "U" or array.ndim != 1:
        raise ValueError("a list of texts holds something else")
    return tuple(array.tolist())
