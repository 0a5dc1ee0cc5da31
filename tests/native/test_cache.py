from minicodec.native import cache


def test_code_goes_to_the_first_folder_that_takes_it_or_the_user_is_told(
    tmp_path, monkeypatch, caplog
):
    (tmp_path / "file").touch()
    unwritable = tmp_path / "file" / "folder"  # even for root

    monkeypatch.setattr(cache, "_folders", lambda: [unwritable, tmp_path / "spare"])
    cache._write("a.bin", b"code", stale="a*.bin")
    assert cache._read("a.bin") == b"code" and not caplog.text

    monkeypatch.setattr(cache, "_folders", lambda: [unwritable])
    cache._say_once.cache_clear()
    cache._write("a.bin", b"code", stale="a*.bin")
    assert cache._read("a.bin") is None and "MINICODEC_CACHE" in caplog.text


def test_damaged_code_is_never_run(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_folders", lambda: [tmp_path])
    cache._write("a.bin", b"code", stale="a*.bin")
    (tmp_path / "a.bin").write_bytes((tmp_path / "a.bin").read_bytes()[:-1])
    assert cache._read("a.bin") is None
