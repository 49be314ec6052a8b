"""Limits far above real use, so that a damaged or hostile file is refused before it fills the memory."""

MAX_LINE_BYTES = 1 << 20
# In packed XML or GML, which need no line ends: the most between one closing bracket and the next.
MAX_UNBROKEN_BYTES = 16 << 20
MAX_FILE_BYTES = 4 << 30
# A packed file may grow to the larger of these two, within MAX_FILE_BYTES.
ALWAYS_UNPACKED_BYTES = 64 << 20
MAX_UNPACKING_RATIO = 200
MAX_PACKING_LAYERS = 3
MAX_NESTING = 100
MAX_SHEET_ROWS = 1 << 20
MAX_SHEET_CELLS = 50_000_000
