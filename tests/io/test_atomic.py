import errno
import os
import subprocess
import sys

import pytest

from stressrelease.io._atomic import atomic_write, check_writable

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and limits")


@posix
@pytest.mark.parametrize("suffix", ["npz", "csv", "csv.gz", "json", "parquet"])
def test_a_write_that_runs_out_of_room_leaves_the_old_file(make, tmp_path, suffix):
    import resource

    if suffix == "parquet":
        pytest.importorskip("pyarrow.parquet")
    file, paths = tmp_path / f"old.{suffix}", make("single")
    file.write_bytes(b"old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        with pytest.raises(OSError, match=file.name) as error:
            paths.save(file)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert error.value.errno == errno.EFBIG
    assert file.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [file]


def test_a_kill_leaves_the_old_file(tmp_path):
    file = tmp_path / "old"
    file.write_bytes(b"old")
    code = """if True:
        import sys
        from stressrelease.io._atomic import atomic_write
        with atomic_write(sys.argv[1]) as stream:
            stream.write(bytes(100_000))
            print(flush=True)
            input()
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, file], **pipes) as process:
        assert process.stdout.readline()
        process.kill()
        process.wait()
    assert file.read_bytes() == b"old"


@posix
def test_links_permissions_and_pipes_survive(tmp_path):
    file, link, pipe = tmp_path / "file", tmp_path / "link", tmp_path / "pipe"
    file.touch(0o640)
    mode = file.stat().st_mode
    link.symlink_to(file)
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        for target in (link, pipe):
            with atomic_write(target) as stream:
                stream.write(b"new")
        assert reader.read() == file.read_bytes() == b"new"
    assert (link.is_symlink(), pipe.is_fifo(), file.stat().st_mode) == (True, True, mode)


def test_errors_name_the_file_that_was_asked_for(tmp_path):
    for file in (tmp_path / "absent" / "file", tmp_path):
        for attempt in (check_writable, lambda file: atomic_write(file).__enter__()):
            with pytest.raises((FileNotFoundError, IsADirectoryError)) as error:
                attempt(file)
            assert error.value.filename == str(file)
    check_writable(tmp_path / "fine")
    assert not list(tmp_path.iterdir())
