import pytest

from hpquad.formats.files import decode, encoding_of

TEXT = "# узлы\n0.21132 0.5\n0.78868 0.5\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-16", "utf-32"])
@pytest.mark.parametrize("padding", [0, 400])
def test_text_is_read_with_or_without_a_mark_or_padding(encoding, padding):
    assert decode(TEXT.encode(encoding) + bytes(padding)) == TEXT


@pytest.mark.parametrize("data", [bytes(100), b"\1" + bytes(9_000), bytes(range(256))])
def test_binary_data_has_no_encoding(data):
    assert encoding_of(data) is None
