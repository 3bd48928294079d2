"""Say that memory ran out, whichever library noticed, with a cure that the command has."""

import errno
import re

# What loaders, thread libraries and parsers say in place of a MemoryError.
_SYMPTOMS = re.compile(
    "failed to map segment|cannot allocate memory|out of memory|bad_alloc|can't start new thread"
    "|failed to launch worker thread|resource temporarily unavailable|(m|re)alloc of size",
    re.IGNORECASE,
)
_LESS_DATA = "fewer series (--drop), fewer dates (--start, --end)"
_CURES = {
    "ensemble": "--dtype float32, a smaller --size, --histogram",
    "simulate": "a smaller --n-obs, fewer series",
    "reproduce": "a smaller --size",
    "states": f"a larger --step, {_LESS_DATA}",
}


def ran_out(error: BaseException | None) -> bool:
    if error is None:
        return False
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    from_library = type(error) is not ValueError  # ours may quote the user's text
    return (from_library and bool(_SYMPTOMS.search(str(error)))) or ran_out(error.__cause__)


def explanation(error: BaseException, command: str) -> str:
    """Keep the sizes, if the job was refused before it began, but not the library's advice."""
    sizes = re.match(r".* needs .* of memory, and .* is available\.", str(error))
    cause = f"not enough memory. {sizes[0]}" if sizes else "memory ran out."
    threads = ", --threads 1" * (command != "simulate")
    return f"{cause} Try {_CURES.get(command, _LESS_DATA)}{threads}, or a machine with more memory."
