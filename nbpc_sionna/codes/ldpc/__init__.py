"""LDPC codes over GF(q): designed here, those of 5G, and from parity checks."""
