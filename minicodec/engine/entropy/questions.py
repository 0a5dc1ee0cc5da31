"""What `mixing.py` is asked, and which clues bear on it.

Clues are told a *topic* at a time, and each topic adds to a wider one:

    PICTURE ─┬─ BLOCK ─── VECTOR_PART
             └─ SQUARE ── PLACE ── SIGN

A *question* is a group of contexts. They need not be told apart, since the clues do that.
"""

import numpy as np
from numpy.typing import NDArray

from minicodec.engine.entropy import contexts

PICTURE, BLOCK, VECTOR_PART, SQUARE, PLACE, SIGN, NOTHING = range(7)
WIDER = np.array([NOTHING, PICTURE, BLOCK, PICTURE, SQUARE, PLACE])
FIRST_CLUE = np.cumsum([0, 5, 20, 6, 16, 11, 8])  # [topic]: from how many each has
CLUE_COUNT = int(FIRST_CLUE[-1])
VALUES = 16  # that a clue can have

# A table of contexts, its topic, and the axes that tell its questions apart. Any other table has
# only the picture's clues, and a question for each place on its last axis.
GROUPS = (
    (contexts.SPLIT, BLOCK, (0,)),
    (contexts.IS_COPY, BLOCK, ()),
    (contexts.IS_INTRA, BLOCK, ()),
    (contexts.IS_MERGE, BLOCK, ()),
    (contexts.CANDIDATE, BLOCK, (0, 1)),
    (contexts.LIKELY_DIRECTION, BLOCK, (1,)),
    (contexts.TILE_HALVINGS, BLOCK, (0, 2)),
    (contexts.SIDES, BLOCK, (2,)),
    (contexts.REFERENCE, BLOCK, (0,)),
    (contexts.VECTOR, VECTOR_PART, (2,)),
    (contexts.HAS_LUMA, SQUARE, (3,)),
    (contexts.HAS_CHROMA, SQUARE, (3,)),
    (contexts.RUN_ENDS, PLACE, (0,)),
    (contexts.MAGNITUDE, PLACE, (0, 3)),
    (contexts.BLOCK_ENDS, PLACE, (0,)),
    (contexts.IS_REPEAT, BLOCK, ()),
    (contexts.HAS_WEDGE, BLOCK, (0,)),
    (contexts.WEDGE_SHAPE, PICTURE, ()),
    (contexts.WEDGE_CANDIDATE, BLOCK, (0,)),
    (contexts.IS_SKIPPED, SQUARE, ()),
    (contexts.SAMPLE_RUN_ENDS, PLACE, (0,)),
    (contexts.SAMPLE_MAGNITUDE, PLACE, (1,)),
    (contexts.SAMPLE_SIGN, SIGN, ()),
    (contexts.SAMPLE_BLOCK_ENDS, PLACE, (0,)),
    (contexts.LEVEL_SIGN, SIGN, (0, 1)),
    (contexts.VECTOR_SIGN, VECTOR_PART, ()),
    (contexts.OTHER_DIRECTION, BLOCK, (0,)),
)


def _questions() -> tuple[NDArray[np.int16], NDArray[np.uint8]]:
    """[context]: its question; and [question]: its topic."""
    groups = {id(table): (topic, axes) for table, topic, axes in GROUPS}
    questions, topics = np.zeros(contexts.CONTEXT_COUNT, np.int16), list[int]()
    for table in contexts.TABLES:
        topic, axes = groups.get(id(table), (PICTURE, (table.ndim - 1,)))
        numbers = np.empty([size if axis in axes else 1 for axis, size in enumerate(table.shape)])
        questions[table] = len(topics) + np.arange(numbers.size).reshape(numbers.shape)
        topics += [topic] * numbers.size
    return questions, np.array(topics, np.uint8)


QUESTION, TOPIC = _questions()
QUESTION_COUNT = len(TOPIC)
