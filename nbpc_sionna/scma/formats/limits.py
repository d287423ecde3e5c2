"""How large a codebook file may be."""

from ...files.limits import MAX_VARIABLES

MAX_BYTES = 256 << 20  # twice the largest codebook
MAX_TEXT_BYTES = 4 << 20
MEMBER_BYTES = MAX_BYTES // MAX_VARIABLES  # what a field or cell counts as, so that their number is limited
