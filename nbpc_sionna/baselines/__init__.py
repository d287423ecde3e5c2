"""The schemes that the paper compares with."""

SCHEMES = (
    "polar-scan",  # binary polar code, JIDD with SCAN (Pan et al.)
    "cajids",  # binary polar code with a distributed CRC, JIDD with list decoding (Wu et al.)
    "ldpc",  # binary LDPC code, joint detection and decoding
    "ldpc-5g",  # Sionna's 5G LDPC code in the same loop
    "nb-ldpc",  # LDPC code over GF(q), extended min-sum
    "nb-polar-separate",  # polar code over GF(q), one detection and then one decoding
    "polar-separate",  # the same with a binary polar code
    "uncoded",
)
