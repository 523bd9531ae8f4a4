"""The spellings of a Windows path, and its length."""

import pytest

from sigindex.reading import discover, windows_paths


@pytest.mark.parametrize(
    ("typed", "spelt", "where_length_is_limited"),
    [
        ("c:/", "C:/", "C:/"),
        ("//?/c:/", "C:/", "//?/C:/"),
        ("//NAS/Scans/", "//nas/scans/", "//nas/scans/"),
        ("//?/unc/NAS/Scans/", "//nas/scans/", "//?/UNC/nas/scans/"),
        ("//?/Volume{A1}/", "//?/Volume{A1}/", "//?/Volume{A1}/"),
    ],
)
def test_a_drive_or_share_has_one_spelling(typed, spelt, where_length_is_limited, monkeypatch):
    for limited, expected in (False, spelt), (True, where_length_is_limited):
        monkeypatch.setattr(windows_paths, "limits_length", limited.__bool__)
        assert windows_paths.one_anchor(typed.replace("/", "\\")) == expected.replace("/", "\\")


def test_a_path_too_long_for_windows_is_not_called_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(windows_paths, "limits_length", lambda: True)
    short, long = discover([tmp_path / "a.png", tmp_path / ("b" * 130) / ("c" * 130)])
    assert (short.error, "too long for Windows" in long.error) == ("no such file or folder", True)
