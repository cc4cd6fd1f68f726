"""Joins the pieces of a column, such as the blocks of one file or the same column of many, in little memory."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swarmcast.reading.columns.cells import TEXT, Cells, as_plain, is_coded
from swarmcast.reading.columns.memory import ROWS_WORTH_A_RELEASE, release_memory

TEXTS_TO_JUDGE = 2**19
"""Hashing a long column whose cells all differ would take more memory than the column."""


def trimmed(cells: Cells) -> Cells:
    """A piece without white space around its cells. If it is coded, a text may then be in its dictionary twice."""
    if is_coded(cells):
        return pa.DictionaryArray.from_arrays(cells.indices, pc.utf8_trim_whitespace(cells.dictionary), safe=False)
    return pc.utf8_trim_whitespace(cells)


def joined(pieces: list[Cells]) -> Cells:
    """One column, coded if its texts repeat. The list is emptied, so that the column is not held twice."""
    pieces[:] = filter(len, pieces)
    count = sum(map(len, pieces))
    if not count or not _may_repeat(pieces):
        return _joined_plain(pieces, count)
    encoded = pa.chunked_array(map(_texts, pieces)).dictionary_encode()
    dictionary = encoded.chunks[-1].dictionary
    if 2 * len(dictionary) > count:
        return _joined_plain(pieces, count)
    codes_of_texts = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    codes = np.empty(count, dtype=np.int32)
    for rows, piece in _handed_over(pieces):
        own, codes_of_texts = np.split(codes_of_texts, [len(_texts(piece))])
        codes[rows] = own[piece.indices.to_numpy()] if is_coded(piece) else own
    return pa.DictionaryArray.from_arrays(codes, dictionary, safe=False)


def _texts(piece: Cells) -> Cells:
    return piece.dictionary if is_coded(piece) else piece


def _may_repeat(pieces: Sequence[Cells]) -> bool:
    judged = int(np.searchsorted(np.cumsum([len(_texts(piece)) for piece in pieces]), TEXTS_TO_JUDGE)) + 1
    first = pieces[:judged]
    return judged >= len(pieces) or 2 * len(pa.chunked_array(map(_texts, first)).unique()) <= sum(map(len, first))


def _joined_plain(pieces: list[Cells], count: int) -> Cells:
    offsets, text = np.zeros(count + 1, dtype=np.int64), bytearray()
    for rows, piece in _handed_over(pieces):
        plain = as_plain(piece)
        _, own_offsets, own_text = plain.buffers()
        bounds = np.frombuffer(own_offsets, dtype=np.int64)[plain.offset :][: len(plain) + 1]
        offsets[1:][rows] = bounds[1:] - bounds[0] + len(text)
        text.extend(memoryview(own_text or b"")[bounds[0] : bounds[-1]])
    return pa.Array.from_buffers(TEXT, count, [None, pa.py_buffer(offsets), pa.py_buffer(text)])


def _handed_over(pieces: list[Cells]) -> Iterator[tuple[slice, Cells]]:
    """Each piece with its rows in the whole column. Its memory is given back once it has been used."""
    pieces.reverse()
    end = 0
    while pieces:
        start, end = end, end + len(pieces[-1])
        yield slice(start, end), pieces.pop()
        if start // ROWS_WORTH_A_RELEASE != end // ROWS_WORTH_A_RELEASE:
            release_memory(end)
