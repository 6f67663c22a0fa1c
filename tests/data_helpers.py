"""Layouts of the usual files, and short ways to read one."""

from pathlib import Path

import numpy as np
import pytest

from trl_assess.data.reader import read_table
from trl_assess.data.table import Column, Kind, Layout
from trl_assess.errors import InputError

CATCH = (Column("divers", Kind.CATCH), Column("trawl", Kind.CATCH))
SURVEY = (Column("age1", Kind.INDEX, uncertain=True),)
CPUE = (Column("cpue", Kind.INDEX),)
AGES = (Column("age1", Kind.PROPORTION), Column("age2", Kind.PROPORTION))


def read(content, columns=CATCH, **options):
    """Write `content` in the working folder, and read it back."""
    path = Path("table.dat").absolute()
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    key = "catch" if columns[0].kind is Kind.CATCH else "data.source"
    return read_table(Layout(key, path, columns, **options))


def rows(table):
    return np.column_stack([table.years, table.matrix(table.values)]).tolist()


def refusal(content, columns=CATCH, **options):
    with pytest.raises(InputError) as caught:
        read(content, columns, **options)
    return str(caught.value)
