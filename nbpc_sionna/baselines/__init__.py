"""The schemes that the paper compares with: `make_spec`, `make_link`, or `scheme = ...` in a campaign.

`k` is always the payload, and the other options keep their usual defaults. The paper's set-up at rate 1/2 is:

    polar-scan          k=128, interleaver="bit"
    cajids              k=112, interleaver="bit", ebno_includes_crc=True
    ldpc, ldpc-5g       k=128, interleaver="bit", receiver="paper"
    nb-ldpc             k=128, q=4, receiver="paper"
    nb-polar-separate   k=112, q=4, ebno_includes_crc=True
    polar-separate      k=112, interleaver="bit", ebno_includes_crc=True

The LDPC schemes also run under `receiver="soft"`, the default. Each other scheme has one receiver.
"""

from .catalog import SCHEMES, make_link, make_spec

__all__ = ["SCHEMES", "make_link", "make_spec"]
