"""The bundled sample. LICENSE.md, beside it, gives its credit and licence."""

from pathlib import Path

SAMPLE = Path(__file__).with_name("portugal.csv.gz")
