"""Outputs: a stream is written where it stands, and a file is never more open than it was."""

import errno
import gzip
import io
import os
import stat
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import powmap as pm
import powmap._system.files as files
from powmap._system.files import check_output, replace_atomically

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")
MODEL = pm.SectorModel([30])
READERS = {
    "npy": np.load,
    "parquet": pd.read_parquet,
    "csv": lambda file: np.loadtxt(file, delimiter=",", skiprows=1, usecols=range(1, 31)),
    "csv.gz": lambda file: READERS["csv"](gzip.GzipFile(fileobj=file)),
}


def write(path, content=b"new"):
    with replace_atomically(path) as file:
        file.write(content)


def mode_of(path):
    return stat.S_IMODE(os.stat(path).st_mode)


@posix
def test_standard_output_is_appended_to_in_order(tmp_path):
    (tmp_path / "link").symlink_to("/dev/stdout")
    names = ["/dev/stdout", "/dev/fd/1", "link"] + ["/proc/self/fd/1"] * (sys.platform == "linux")
    script = f"""if True:
        from powmap._system.files import replace_atomically
        for name in {names}:
            print("before", name)
            with replace_atomically(name) as file:
                file.write(b"page\\n")
        print("after")
    """
    log = tmp_path / "log"
    for mode, kept in (("a", "old\n"), ("w", "")):
        log.write_text("old\n")
        with open(log, mode) as out:
            subprocess.run([sys.executable, "-c", script], stdout=out, cwd=tmp_path, check=True)
        assert log.read_text() == kept + "".join(f"before {n}\npage\n" for n in names) + "after\n"


@posix
def test_a_report_joins_a_log(cli, tmp_path):
    np.save(tmp_path / "a.npy", MODEL.simulate(60))
    log = tmp_path / "log"
    log.write_text("old\n")
    with open(log, "a") as out:
        assert cli("analyze", tmp_path / "a.npy", "--html", f"/dev/fd/{out.fileno()}").code == 0
    assert log.read_text("utf-8").lower().startswith("old\n<!doctype html>")


@posix
def test_an_archive_is_whole_in_a_file_opened_for_appending(tmp_path):
    runs = pm.ensemble(MODEL, size=2)
    with open(tmp_path / "a.npz", "ab") as out:
        runs.save(f"/dev/fd/{out.fileno()}")
    assert_array_equal(pm.Ensemble.load(tmp_path / "a.npz").eigenvalues, runs.eigenvalues)


@posix
@pytest.mark.parametrize("suffix", READERS)
def test_every_format_goes_through_a_named_pipe(cli, tmp_path, suffix):
    pipe = tmp_path / f"pipe.{suffix}"
    os.mkfifo(pipe)
    with ThreadPoolExecutor(1) as pool:
        received = pool.submit(pipe.read_bytes)
        run = cli("simulate", "--sizes", 30, "--n-obs", 500, "-o", pipe)
    assert run.code == 0, run.err
    assert_array_equal(READERS[suffix](io.BytesIO(received.result())), MODEL.simulate(500))


@posix
def test_outputs_that_cannot_serve_are_refused_beforehand(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(ValueError, match="loop"):
        check_output(tmp_path / "loop")
    with open(__file__) as read_only, pytest.raises(OSError, match="not open for writing"):
        check_output(f"/dev/fd/{read_only.fileno()}")
    with pytest.raises(ValueError, match="no checkpoint"):
        pm.ensemble(MODEL, checkpoint=os.devnull)


def test_the_null_device_is_not_replaced():
    assert files.is_stream(os.devnull)
    write(os.devnull)


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664])
def test_the_draft_is_never_more_open_than_the_file(tmp_path, mode):
    target = tmp_path / "a"
    target.write_text("old")
    target.chmod(mode)
    with replace_atomically(target):
        (draft,) = set(tmp_path.iterdir()) - {target}
        assert mode_of(draft) & ~mode == 0
    assert mode_of(target) == mode


@posix
def test_a_new_file_has_the_usual_mode(tmp_path):
    write(tmp_path / "ours")
    (tmp_path / "usual").touch()
    assert mode_of(tmp_path / "ours") == mode_of(tmp_path / "usual")


@posix
def test_the_group_is_kept_or_loses_its_rights(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    target = tmp_path / "a"
    target.touch()
    target.chmod(0o664)
    groups = {*os.getgroups(), *([1, 2] if os.getuid() == 0 else [])} - {target.stat().st_gid}
    group = min(groups) if groups else pytest.skip("needs a second group")
    os.chown(target, -1, group)
    write(target)
    assert (target.stat().st_gid, mode_of(target)) == (group, 0o664)
    monkeypatch.setattr(os, "fchown", refuse)
    write(target)
    assert mode_of(target) == 0o644


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's access lists")
def test_an_access_list_is_neither_lost_nor_gained(tmp_path):
    entries = [(1, 6, -1), (2, 4, 1), (4, 0, -1), (16, 4, -1), (32, 0, -1)]  # user 1 may read
    rights = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    listed, plain = tmp_path / "listed", tmp_path / "plain"
    listed.touch()
    plain.touch()
    try:
        os.setxattr(listed, "system.posix_acl_access", rights)
    except OSError:
        pytest.skip("this file system has no access lists")
    write(listed)
    assert os.getxattr(listed, "system.posix_acl_access") == rights
    os.setxattr(tmp_path, "system.posix_acl_default", rights)
    write(plain)
    assert "system.posix_acl_access" not in os.listxattr(plain)


@pytest.mark.parametrize("refusals", [2, 99])
def test_windows_waits_for_a_locked_file_and_then_says_so(tmp_path, monkeypatch, refusals):
    """Staged, so that it runs on every system."""
    attempts, replace = iter(range(99)), os.replace

    def locked(*paths):
        if next(attempts) < refusals:
            raise PermissionError(13, "Access is denied")
        replace(*paths)

    target = tmp_path / "a"
    target.write_text("old")
    monkeypatch.setattr(files, "_WINDOWS", True)
    monkeypatch.setattr(files, "_PAUSES_WHILE_LOCKED", (0, 0, 0))
    monkeypatch.setattr(os, "replace", locked)
    if refusals == 2:
        write(target)
    else:
        with pytest.raises(PermissionError, match=r"Close it.*Nothing was changed"):
            write(target)
    assert target.read_text() == ("new" if refusals == 2 else "old")
    assert list(tmp_path.iterdir()) == [target]


@pytest.mark.parametrize(
    ("call", "code", "message"),
    [
        ("fsync", errno.EINVAL, None),
        ("fsync", errno.ENOTSUP, None),
        ("fsync", errno.EIO, "Nothing was changed"),
        ("replace", errno.EBUSY, "Mount its folder.*Nothing was changed"),
    ],
)
def test_file_systems_that_lack_a_call(tmp_path, monkeypatch, call, code, message):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    target = tmp_path / "a"
    target.write_text("old")
    monkeypatch.setattr(os, call, refuse)
    if message:
        with pytest.raises(OSError, match=message):
            write(target)
    else:
        write(target)
    assert target.read_text() == ("old" if message else "new")
    assert list(tmp_path.iterdir()) == [target]
