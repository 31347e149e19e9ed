import unicodedata

import pytest

from consensus_sim import InputError
from consensus_sim.files.source import Source, read_text

TEXT = "Köln,Besançon\n\n€,b\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, line_end):
    text = TEXT.replace("\n\n", "\n") if line_end == "\r\r\n" else TEXT
    (tmp_path / "a").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "a") == text


def test_invisible_characters_are_removed_and_lines_keep_their_numbers():
    messy = unicodedata.normalize("NFD", "\n```toml\n\x1b[31mKöln\x1b[0m\0\n\ufeffb\n```\n\x1a")
    assert Source(messy.encode(), "a").text == "\n\nKöln\nb\n\n"


def test_a_stray_byte_is_mended_with_a_note():
    source = Source("Köln\n".encode() + "Zürich".encode("cp1252"), "a")
    assert source.text == "Köln\nZürich"
    assert "'ü' on line 2" in source.notes[0]


@pytest.mark.parametrize(("name", "encoding"), [("Москва", "cp1251"), ("北京市", "gbk")])
def test_another_script_needs_its_encoding_named_or_declared(name, encoding):
    data = f"a,b\nb,{name}".encode(encoding)
    with pytest.raises(InputError, match=r"line 2.*--encoding"):
        _ = Source(data, "a").text
    assert Source(data, "a", encoding=encoding).text.endswith(name)
    declared = f'<?xml version="1.0" encoding="{encoding}"?>'.encode()
    assert Source(declared + data, "a").text.endswith(name)


def test_an_unknown_encoding_is_refused():
    with pytest.raises(InputError, match="no encoding 'klingon'"):
        _ = Source(b"a", "a", encoding="klingon").text
